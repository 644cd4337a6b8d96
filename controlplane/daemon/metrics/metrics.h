/*
 * Prometheus metrics over HTTP. The server has a thread of its own and is a client of the control
 * socket like any other, so it shares no state with the loop and a slow scraper holds up nothing.
 * The loop accepts for it, so that a reload need not stop a thread that may be waiting for the
 * loop.
 */
#pragma once

#include "common/config/config.h"
#include "controlplane/daemon/loop.h"

struct metrics;

/* It is off until metrics_listen(). */
struct metrics *metrics_new(const char *socket_path, struct loop *loop);
void metrics_close(struct metrics *metrics);

/* Starts, moves or stops listening. On failure it listens where it did. */
int metrics_listen(struct metrics *metrics, const struct metrics_config *config, struct error *err);
/* Whether that would succeed now. */
int metrics_check(const struct metrics *metrics, const struct metrics_config *config,
                  struct error *err);
