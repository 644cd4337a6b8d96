/* The configuration keys that a reload cannot change, and which daemon must restart for each. */
#pragma once

#include "controlplane/daemon/interface.h"

/* Fails, naming the key, if the two differ in one that only a restart can change. */
int config_check_reloadable(const struct config *old, const struct config *new, struct error *err);

/* The same for the interfaces, beside a braid-dp that cannot change its layout. */
int config_check_fixed_layout(const struct interfaces *interfaces, const struct interface_list *new,
                              struct error *err);
