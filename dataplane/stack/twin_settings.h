/* The sysctls that make a new twin a router's interface, whatever the machine's defaults are. */
#pragma once

#include <stdbool.h>

/* Call it before the device comes up. Failures are logged. */
void twin_settings_apply(const char *name, bool accept_ra);
void twin_settings_apply_to_macvlan(const char *name);
