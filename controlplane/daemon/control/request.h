/* One request on the control socket, from its line to its reply. */
#pragma once

#include <jansson.h>

#include "controlplane/daemon/dataplane/query.h"

struct command;
struct view;

struct request {
	const struct view *view;
	struct queries *queries;
	unsigned *streams;             /* of its connection */
	const struct command *command; /* NULL if `err` says why there is none */
	json_t *id;
	json_t *arguments;
	json_t *result;
	struct error err;

	uint64_t stage;
	struct query query;
	void *state;                      /* released with free() */
	void (*close_state)(void *state); /* first, if it holds more than memory */
	bool busy;                        /* it waits for nothing but its next turn */
};

void request_free(struct request *request);
json_t *request_refusal(const char *reason);

/* Asks braid-dp and polls for the answer, which lands in request->query. */
int request_ask(struct request *request, enum channel_query what);

/* Adds a member to the result, and consumes `value`. Returns `value`. */
json_t *request_put(struct request *request, const char *key, json_t *value);
