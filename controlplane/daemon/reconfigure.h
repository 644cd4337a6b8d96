/* Carries a reload out, in every part of the daemon. */
#pragma once

#include "controlplane/daemon/reload/reload.h"

/* Their context is the struct daemon. */
extern const struct reload_handlers reconfigure_handlers;
