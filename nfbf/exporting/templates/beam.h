/* $description
 */

#ifndef BEAM_H
#define BEAM_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BEAM_CHANNELS $channels /* in each frame of the input */
#define BEAM_RATE $rate /* Hz; the filters are right at this rate only */
#define BEAM_LATENCY $latency /* frames of look-ahead, by which the output lags */

/* All that the beam remembers. Each running copy needs its own. */
typedef struct {
#if HAS_HIGH_PASSES
    float high_pass[$high_pass_stages][2][$padded_signals];
#endif
#if HAS_NETWORK
    unsigned clock;
    float line[$padded_taps + 1];
#endif
#if HAS_LATTICES
    float lattice[2][$padded_sections];
#endif
#if HAS_OUTPUT_FILTER
    float output_line[$output_taps + 1];
#endif
#if HAS_FIR_BANK
    float fir_lines[$fir_signals][$fir_taps + 1];
#endif
} beam_state;

/* Forget the input so far. Call this before the first beam_process. */
void beam_reset(beam_state *state);

/* Turn `frames` frames of BEAM_CHANNELS samples each into `frames` samples of the beam.
 * Any split into blocks gives the same output. Nothing is clipped, so it can pass 1.0. */
void beam_process(beam_state *state, const float *interleaved, float *out, size_t frames);

#ifdef __cplusplus
}
#endif

#endif /* BEAM_H */
