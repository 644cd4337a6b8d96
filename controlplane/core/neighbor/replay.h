/* Tells a repeated frame from one that was merely overtaken, by up to 64 others. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define REPLAY_WINDOW 64

struct replay_window {
	uint64_t highest;
	uint64_t seen; /* bit i stands for highest - i */
};

static inline bool replay_admit(struct replay_window *window, uint64_t counter)
{
	if (counter > window->highest) {
		uint64_t step = counter - window->highest;

		window->seen = (step < REPLAY_WINDOW ? window->seen << step : 0) | 1;
		window->highest = counter;
		return true;
	}

	uint64_t age = window->highest - counter;

	if (age >= REPLAY_WINDOW || window->seen >> age & 1)
		return false;
	window->seen |= UINT64_C(1) << age;
	return true;
}
