/* The configuration keys that a reload cannot change, and which daemon must restart for each. */
#pragma once

#include "common/config/config.h"

/* Fails, naming the key, if the two differ in one that only a restart can change. */
int config_check_reloadable(const struct config *old, const struct config *new, struct error *err);
