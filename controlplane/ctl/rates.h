/* What happened between two samples of a router's counters: the content of one screen of `top`. */
#pragma once

#include <jansson.h>
#include <stdint.h>

/* The results of `show interfaces`, `show counters` and `show shares` at one time. */
struct sample {
	uint64_t time_us;
	json_t *interfaces;
	json_t *counters;
	json_t *shares;
};

/* {"seconds", "interfaces", "drops", "groups"}; only groups that carried traffic, busiest first. */
json_t *rates_between(const struct sample *before, const struct sample *after);
