/* Feeds the generated filter an angle that accelerates at 3 rad/s^2, and prints what it reads. */
#include <stdio.h>

#include "acceleration.h"

int main(void)
{
    const double input_codes_per_radian = 1L << acceleration_INPUT_FRAC_BITS;
    acceleration_state filter;
    acceleration_output_t y = 0;

    acceleration_init(&filter);
    for (int n = 0; n < 60; n++) {
        const double t = n / acceleration_SAMPLE_RATE;
        y = acceleration_step(&filter, (acceleration_input_t)(1.5 * t * t * input_codes_per_radian));
    }
    /* The macros follow the spec, so this stays right when the output's format moves. */
    printf("%.1f rad/s^2\n", y * acceleration_OUTPUT_LSB);
    return 0;
}
