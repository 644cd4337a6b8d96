/* What each of braid-lab's commands does, once main.c has read the command line. */
#pragma once

#include <jansson.h>

#include "controlplane/tools/lab/lab.h"

struct invocation {
	const char *lab_name;
	char **arguments; /* after the command's name; ends with NULL */
	int choice;       /* the index of the last argument, where that is one of a few words */
	json_t *settings; /* from --algorithm, --distribution and --set */
	struct read_options read;
	uint64_t timeout_us;
	bool json;
	bool in_router;
};

typedef int lab_command(struct lab *lab, const struct invocation *call, struct error *err);

/* These three take a lab that is only named. */
lab_command command_up, command_down, command_configs;
/* These take one that is open. */
lab_command command_status, command_exec, command_link, command_wait, command_kill, command_start;
