/*
 * Many traffic cases side by side, one in each lane of a few vectors.
 *
 * All routers must reach the same weights. The lanes are therefore the same on every CPU, and are
 * only added, multiplied, divided and compared, which IEEE 754 defines to the bit.
 */
#pragma once

#include <stdint.h>

typedef float quad __attribute__((vector_size(16)));
typedef int32_t quad_mask __attribute__((vector_size(16)));

/* The first quads carry whole traffic matrices, and the rest one pair of routers each. */
enum {
	QUAD_LANES = 4,
	MATRIX_QUADS = 6,
	ALL_QUADS = 8,
	MATRIX_LANES = MATRIX_QUADS * QUAD_LANES,
	ALL_LANES = ALL_QUADS * QUAD_LANES,
	PAIR_LANES = ALL_LANES - MATRIX_LANES,
};

struct lanes {
	quad quads[ALL_QUADS];
};

/* Unrolled, so that a struct lanes can live in registers. */
#define quad_foreach(q, first, end)                                                                \
	_Pragma("GCC unroll 8") for (int(q) = (first); (q) < (end); (q)++)

static inline void lanes_set(struct lanes *lanes, int lane, float value)
{
	lanes->quads[lane / QUAD_LANES][lane % QUAD_LANES] = value;
}

static inline quad quad_of(float value)
{
	return (quad){value, value, value, value};
}

static inline quad quad_max(quad a, quad b)
{
	quad_mask greater = a > b;

	return (quad)(((quad_mask)a & greater) | ((quad_mask)b & ~greater));
}

/* Zero in the lanes that do not exceed `least`. */
static inline quad quad_above(quad value, float least)
{
	return (quad)((quad_mask)value & (value > quad_of(least)));
}

static inline float quad_sum(quad value)
{
	return (value[0] + value[1]) + (value[2] + value[3]);
}
