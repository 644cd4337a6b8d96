/*
 * A blocking client of braid-cp's control socket (docs/control-socket.md).
 *
 *	json_t *status;
 *	int ret = client_call(path, json_pack("{ss}", "command", "show status"), &status, &err);
 *
 * Every function that takes a request consumes the reference; the caller releases what comes back.
 * A request that braid-cp refuses fails with -EREMOTE and braid-cp's own words in err.
 */
#pragma once

#include <jansson.h>

#include "common/error.h"

#define CONTROL_SOCKET_NAME "control.sock" /* in the run-dir */

struct client;

int client_open(const char *socket_path, struct client **client, struct error *err);
void client_close(struct client *client);

/* Sends a request and waits for its "result". Pass NULL for result to discard it. */
int client_request(struct client *client, json_t *request, json_t **result, struct error *err);

/* Waits, without a time limit, for the next event after a "subscribe" request. */
int client_next_event(struct client *client, json_t **event, struct error *err);

/* Makes client_next_event() fail, now or when it is next called. Safe in a signal handler. */
void client_interrupt(const struct client *client);

/* Opens, requests and closes. */
int client_call(const char *socket_path, json_t *request, json_t **result, struct error *err);

/* {"command": name}, to which the caller may add arguments. */
json_t *client_command(const char *name);

/* A member of a result, or "" or 0 if it has none of that type. True counts as 1. */
const char *member_text(const json_t *object, const char *key);
double member_number(const json_t *object, const char *key);
