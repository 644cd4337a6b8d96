/*
 * Scripted events. Each line is TIME VERB ROUTER [NEIGHBOUR or SEGMENT] [VALUE], with names quoted
 * as in a shell:
 *
 *	0      link-down  Denver "Kansas City"
 *	250ms  bandwidth  Denver Seattle 1G
 */
#pragma once

#include <stdio.h>

#include "controlplane/tools/sim/engine/action.h"

#define SCRIPT_MAX_BYTES (4U << 20)
#define SCRIPT_MAX_US (24 * 3600 * SECOND_US)

struct script_step {
	uint64_t time_us; /* from the start of the script; never less than the step's before */
	struct sim_action action;
};

struct script VEC_OF(struct script_step);

/* Cuts up `text`. The caller frees the script, also after a failure. */
int script_parse(const struct sim *sim, char *text, struct script *script, struct error *err);
int script_load(const struct sim *sim, const char *path, struct script *script, struct error *err);
void script_print(const struct sim *sim, const struct script *script, FILE *out);

/* Returns once the last step is applied. */
void script_play(struct sim *sim, const struct script *script);

/* Runs until `end_us`, going on after the `played` steps of a script that began at `start_us`. */
void script_play_until(struct sim *sim, const struct script *script, size_t *played,
                       uint64_t start_us, uint64_t end_us);
