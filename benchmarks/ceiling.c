/* The most cell updates a second that one core's arithmetic allows. An update is four operations, none fused.
 * Here they stay in registers, on enough independent vectors to hide their latency. */
#include <stdio.h>
#include <time.h>

#ifdef __AVX512F__
#define WIDTH 8
#else
#define WIDTH 4
#endif
#define VECTORS 12
#define STEPS 20000000

typedef double doubles __attribute__((vector_size(WIDTH * sizeof(double))));
volatile double nu = 0.4, kept; /* volatile, so that the compiler can't work the loop out or drop it */

int main(void) {
    doubles outer = nu - (doubles){0}, inner = 1 - 2 * outer, u[VECTORS];
    for (int i = 0; i < VECTORS; i++) u[i] = outer * (double)(i + 1);
    clock_t began = clock();
    for (int step = 0; step < STEPS; step++)
#pragma GCC unroll 12
        for (int i = 0; i < VECTORS; i++) u[i] = outer * u[i] + inner * u[i] + outer * u[i];
    double seconds = (double)(clock() - began) / CLOCKS_PER_SEC;
    for (int i = 0; i < VECTORS; i++) kept = u[i][0];
    printf("%g\n", (double)STEPS * VECTORS * WIDTH / seconds);
}
