/* $description
 *
 * The tables come first, and beam_process comes last. All loops have constant lengths, and the
 * tables are padded with zeros to whole vectors, so that compilers vectorise them.
 */

#include "beam.h"

#include <string.h>

enum {
#if HAS_NETWORK
    SIGNALS = $signals, /* into which the channels are mixed */
    SIGNALS_PADDED = $padded_signals,
    SPAN = $span, /* channels in a row that one signal draws on */
    TAPS = $taps, /* of the delay line */
    TAPS_PADDED = $padded_taps,
    NODES = $nodes, /* the taps, then the first state of each lattice, then the second */
    FLUSH_PERIOD = 64, /* frames */
#endif
#if HAS_HIGH_PASSES
    HIGH_PASS_STAGES = $high_pass_stages,
#endif
#if HAS_LATTICES
    SECTIONS = $sections, /* lattices, with two states each */
    SECTIONS_PADDED = $padded_sections,
#endif
#if HAS_OUTPUT_FILTER
    OUTPUT_TAPS = $output_taps,
#endif
#if HAS_FIR_BANK
    FIR_SIGNALS = $fir_signals,
    FIR_TAPS = $fir_taps,
#endif
    LANES = 8 /* floats in one vector */
};

#if HAS_SECTIONS
/* Second-order sections side by side. With states s and input u, each computes
 *
 *     output = c s + d u,    s += a s + b u.
 *
 * `a` is the state matrix less the identity, so poles near z = 1 keep their precision in float. */
#define SECTION_BANK(count) struct { float a[2][2][count], b[2][count], c[2][count], d[count]; }

#endif
$tables

/* The products a[i] * b[i], added up in LANES partial sums, which a compiler keeps in a vector. */
static inline void multiply(float *restrict sums, const float *a, const float *b, int length)
{
    const int whole = length - length % LANES;

    for (int i = 0; i < LANES; i++)
        sums[i] = 0;
    for (int start = 0; start < whole; start += LANES)
        for (int i = 0; i < LANES; i++)
            sums[i] += a[start + i] * b[start + i];
    for (int i = 0; i < length % LANES; i++)
        sums[i] += a[whole + i] * b[whole + i];
}

static inline float total(const float *sums)
{
    return ((sums[0] + sums[4]) + (sums[2] + sums[6]))
         + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

#if HAS_CONVOLUTION
/* One sample through an FIR filter in transposed form. `line` has one more value than `taps`. */
static inline float convolve(float *line, const float *taps, int length, float x)
{
    for (int k = 0; k < length; k++)
        line[k] = line[k + 1] + x * taps[k];
    return line[0];
}

#endif
#if HAS_HIGH_PASSES
/* Each signal through its own cascade of sections, in place. */
static void run_high_passes(beam_state *state, float *signals)
{
    for (int stage = 0; stage < HIGH_PASS_STAGES; stage++) {
        const high_pass_bank *f = &high_passes[stage];
        float (*states)[SIGNALS_PADDED] = state->high_pass[stage];

        for (int k = 0; k < SIGNALS_PADDED; k++) {
            const float u = signals[k];
            const float s0 = states[0][k];
            const float s1 = states[1][k];

            signals[k] = f->c[0][k] * s0 + f->c[1][k] * s1 + f->d[k] * u;
            states[0][k] += f->a[0][0][k] * s0 + f->a[0][1][k] * s1 + f->b[0][k] * u;
            states[1][k] += f->a[1][0][k] * s0 + f->a[1][1][k] * s1 + f->b[1][k] * u;
        }
    }
}

#endif
#if HAS_LATTICES
/* Pass `u` along the sections from `first` up to `end`, and note what each one receives. */
static inline float pass_along(float *inputs, const float *from_states, int first, int end, float u)
{
    for (int k = first; k < end; k++) {
        inputs[k] = u;
        u = from_states[k] + lattices.d[k] * u;
    }
    return u;
}

/* The chains of lattices, whose states are driven by the signals. */
static float run_lattices(beam_state *state, const float *drive)
{
    float from_states[SECTIONS_PADDED];
    float inputs[SECTIONS_PADDED] = {0};
    float y = 0;
    int first = 0;

    for (int k = 0; k < SECTIONS_PADDED; k++)
        from_states[k] = lattices.c[0][k] * state->lattice[0][k]
                       + lattices.c[1][k] * state->lattice[1][k];

#if HAS_BRANCHES
    /* Poles that only some signals need form branches. Their sum enters the shared chain. */
    for (size_t branch = 0; branch < sizeof branch_ends / sizeof *branch_ends; branch++) {
        y += pass_along(inputs, from_states, first, branch_ends[branch], 0);
        first = branch_ends[branch];
    }
#endif
    y = pass_along(inputs, from_states, first, SECTIONS, y);

    for (int k = 0; k < SECTIONS_PADDED; k++) {
        const float s0 = state->lattice[0][k];
        const float s1 = state->lattice[1][k];

        state->lattice[0][k] += drive[k] + lattices.a[0][0][k] * s0
                              + lattices.a[0][1][k] * s1 + lattices.b[0][k] * inputs[k];
        state->lattice[1][k] += drive[SECTIONS_PADDED + k] + lattices.a[1][0][k] * s0
                              + lattices.a[1][1][k] * s1 + lattices.b[1][k] * inputs[k];
    }
    return y;
}

#endif
#if HAS_NETWORK
/* The recursive filters, in transposed form: all signals are weighted into one set of states. */
static float run_network(beam_state *state, const float *frame)
{
    float sums[SIGNALS][LANES];
    float signals[SIGNALS_PADDED] = {0};
    float drive[NODES];

    for (int s = 0; s < SIGNALS; s++)
        multiply(sums[s], frame + first_channels[s], mixing[s], SPAN);
    for (int s = 0; s < SIGNALS; s++)
        signals[s] = total(sums[s]);
#if HAS_HIGH_PASSES
    run_high_passes(state, signals);
#endif
    for (int k = 0; k < NODES; k++)
        drive[k] = signals[0] * weights[0][k];
    for (int s = 1; s < SIGNALS; s++)
        for (int k = 0; k < NODES; k++)
            drive[k] += signals[s] * weights[s][k];

    for (int k = 0; k < TAPS_PADDED; k++)
        state->line[k] = state->line[k + 1] + drive[k];
#if HAS_LATTICES
    state->line[TAPS - 1] += run_lattices(state, drive + TAPS_PADDED);
#endif
#if HAS_OUTPUT_FILTER
    return convolve(state->output_line, output_filter, OUTPUT_TAPS, state->line[0]);
#else
    return state->line[0];
#endif
}

/* Set to zero what has decayed far below hearing, before it becomes denormal and slow.
 * A NaN or an infinity from bad input goes too, so that the beam recovers from it. */
static void flush(float *values, int count)
{
    for (int k = 0; k < count; k++) {
        const float size = values[k] < 0 ? -values[k] : values[k];

        if (!(size > 1e-18f && size < 1e30f))
            values[k] = 0;
    }
}

static void flush_states(beam_state *state)
{
#if HAS_HIGH_PASSES
    for (int stage = 0; stage < HIGH_PASS_STAGES; stage++) {
        flush(state->high_pass[stage][0], SIGNALS_PADDED);
        flush(state->high_pass[stage][1], SIGNALS_PADDED);
    }
#endif
#if HAS_LATTICES
    flush(state->lattice[0], SECTIONS_PADDED);
    flush(state->lattice[1], SECTIONS_PADDED);
#endif
    flush(state->line, TAPS_PADDED);
}

#endif
#if HAS_FIR_BANK
/* A finite filter on each of a few mixtures of the channels. */
static float run_fir_bank(beam_state *state, const float *frame)
{
    float y = 0;

    for (int s = 0; s < FIR_SIGNALS; s++) {
        float sums[LANES];

        multiply(sums, frame, fir_mixing[s], BEAM_CHANNELS);
        y += convolve(state->fir_lines[s], fir_bank[s], FIR_TAPS, total(sums));
    }
    return y;
}

#endif
void beam_reset(beam_state *state)
{
    memset(state, 0, sizeof *state);
}

void beam_process(beam_state *state, const float *interleaved, float *out, size_t frames)
{
    for (size_t n = 0; n < frames; n++) {
        const float *frame = interleaved + n * BEAM_CHANNELS;
        float y = 0;

#if HAS_NETWORK
        y += run_network(state, frame);
        if (++state->clock % FLUSH_PERIOD == 0)
            flush_states(state);
#endif
#if HAS_FIR_BANK
        y += run_fir_bank(state, frame);
#endif
        out[n] = y;
    }
}
