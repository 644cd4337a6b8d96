/* What is yet to happen, in order of time and then of insertion, so that every run is the same. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/vec.h"

enum sim_event_type {
	SIM_EVENT_FRAME,   /* arrives at port `target` */
	SIM_EVENT_PROBE,   /* the probes of port `target` reach a verdict */
	SIM_EVENT_TIMER,   /* node `target` is due */
	SIM_EVENT_JOB,     /* node `target` has computed its routes */
	SIM_EVENT_TRAFFIC, /* the next tick of it */
};

struct sim_event {
	uint64_t time_us;
	uint64_t order;
	enum sim_event_type type;
	uint32_t target;
	void *payload;
};

struct sim_queue {
	VEC(struct sim_event) heap;
	uint64_t pushed;
};

void sim_queue_push(struct sim_queue *queue, struct sim_event event);
/* TIME_NEVER if it is empty. */
uint64_t sim_queue_next_us(const struct sim_queue *queue);
struct sim_event sim_queue_pop(struct sim_queue *queue);
