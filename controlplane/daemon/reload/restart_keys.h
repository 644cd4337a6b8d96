/* The configuration keys that a reload cannot change, and which daemon must restart for each. */
#pragma once

#include "controlplane/daemon/interface.h"

/* Fails, naming the key, if the two differ in one that only a restart can change. */
int config_check_reloadable(const struct config *old, const struct config *new, struct error *err);

/* The same for what a braid-dp without layouts cannot change. `interfaces` are those of `old`. */
int config_check_for_old_dataplane(const struct config *old, const struct interfaces *interfaces,
                                   const struct config *new, struct error *err);
