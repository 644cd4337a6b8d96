/*
 * Prometheus metrics over HTTP. The server has a thread of its own and is a client of the control
 * socket like any other, so it shares no state with the loop and a slow scraper holds up nothing.
 */
#pragma once

#include "common/config/config.h"

struct metrics;

/* Gives NULL if metrics are off. */
int metrics_open(struct metrics **result, const struct metrics_config *config,
                 const char *socket_path, struct error *err);
void metrics_close(struct metrics *metrics);
