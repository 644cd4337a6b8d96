/* A router's state in Prometheus's text format; docs/monitoring.md lists the metrics. */
#pragma once

#include <glib.h>

#include "common/error.h"

/* Asks the braid-cp at `socket_path`, and appends the page to `out`. */
int exposition_write(const char *socket_path, GString *out, struct error *err);
