/* What a careful user writes for single samples: a ring, stored twice, under arm_dot_prod_q15. */
#include "dsp/basic_math_functions.h"

typedef struct {
    const q15_t *taps; /* the last first */
    uint32_t length, next;
    q15_t history[];
} ring;

q15_t ring_step(ring *r, q15_t x)
{
    q63_t sum;
    r->history[r->next] = r->history[r->next + r->length] = x;
    r->next = r->next + 1 == r->length ? 0 : r->next + 1;
    arm_dot_prod_q15(&r->history[r->next], r->taps, r->length, &sum);
    return (q15_t)__SSAT((q31_t)(sum >> 15), 16);
}
