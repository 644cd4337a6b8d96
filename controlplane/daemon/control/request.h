/*
 * One request on the control socket, and the commands that answer it.
 *
 * A command is a function that fills in `result` and returns 0, or fails with a cause in `err`. If
 * it must wait, it returns -EINPROGRESS and is called again on later turns of the loop, with
 * `stage`, `query` and `state` as it left them.
 */
#pragma once

#include "controlplane/daemon/control/server.h"
#include "controlplane/daemon/daemon.h"

struct request {
	struct daemon *daemon;
	unsigned *streams;                       /* of its connection */
	int (*command)(struct request *request); /* NULL if `err` says why there is none */
	bool edits;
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

struct request *request_parse(struct daemon *daemon, unsigned *streams, const char *line,
                              size_t length);
/* The reply, or NULL if there is none yet. */
json_t *request_run(struct request *request);
void request_free(struct request *request);
json_t *request_refusal(const char *reason);

/* Asks braid-dp and polls for the answer, which lands in request->query. */
int request_ask(struct request *request, enum channel_query what);

/* Adds a member to the result, and consumes `value`. Returns `value`. */
json_t *request_put(struct request *request, const char *key, json_t *value);

/*
 * Arguments (arguments.c). Each of these returns 1, or 0 if the argument is absent and leaves
 * `value` alone, or an error. Numbers may be given as text.
 */
int argument_text(const json_t *object, const char *key, const char **value, struct error *err);
int argument_uint(const json_t *object, const char *key, uint64_t min, uint64_t max,
                  uint64_t *value, struct error *err);
int argument_bool(const json_t *object, const char *key, bool *value, struct error *err);
int argument_address(const json_t *object, const char *key, struct ip_addr *value,
                     struct error *err);
int argument_interface(const json_t *object, const char *key, const struct config *config,
                       uint16_t *value, struct error *err);

/* `keys` is a list such as "prefix! via", where "!" marks those that are required. */
int arguments_check(const json_t *object, const char *keys, struct error *err);

/* Commands */
int command_show_status(struct request *request);
int command_show_interfaces(struct request *request);
int command_show_neighbors(struct request *request);
int command_show_arp(struct request *request);
int command_show_gateways(struct request *request);
int command_show_topology(struct request *request);
int command_show_tree(struct request *request);
int command_show_load(struct request *request);
int command_show_routes(struct request *request);
int command_show_counters(struct request *request);
int command_show_shares(struct request *request);
int command_route_get(struct request *request);
int command_route_add(struct request *request);
int command_route_del(struct request *request);
int command_link_up(struct request *request);
int command_link_down(struct request *request);
int command_link_drain(struct request *request);
int command_link_set(struct request *request);
int command_drain(struct request *request);
int command_undrain(struct request *request);
int command_check_fib(struct request *request);
int command_capture(struct request *request);
