/* Calls an export block by block, so that Python's cost for each call is not timed. */

#include "beam.h"

int state_bytes(void) { return (int)sizeof(beam_state); }

void in_blocks(beam_state *state, const float *input, float *output, int frames, int block)
{
    for (int start = 0; start < frames; start += block) {
        const int count = frames - start < block ? frames - start : block;

        beam_process(state, input + (size_t)start * BEAM_CHANNELS, output + start, (size_t)count);
    }
}
