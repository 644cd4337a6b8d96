/* Which routers have no way to the rest of the network but through this one. */
#pragma once

#include <jansson.h>

#include "controlplane/daemon/control/view.h"

/* Their names; the rest is the largest part. Empty under distance-vector, which knows no links. */
json_t *describe_cut_off(const struct view *view);
