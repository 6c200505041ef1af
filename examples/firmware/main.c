/* Feeds the generated filter an angle that accelerates at 3 rad/s^2, and prints what it reads. */
#include <stdio.h>

#include "acceleration.h"

int main(void)
{
    const double rate = 50.0, input_codes_per_radian = 8192.0; /* Q3.13 */
    acceleration_state filter;
    acceleration_output_t y = 0;

    acceleration_init(&filter);
    for (int n = 0; n < 60; n++) {
        const double t = n / rate;
        y = acceleration_step(&filter, (acceleration_input_t)(1.5 * t * t * input_codes_per_radian));
    }
    /* The header's opening comment gives the output's format and its scale. */
    printf("%.1f rad/s^2\n", y / 8192.0 * rate * rate);
    return 0;
}
