/*
 * A lab has converged when each running router has settled, has the neighbours and reaches the
 * routers that the uncut links give it, and holds the same database as those it is connected to.
 */
#pragma once

#include <signal.h>

#include "controlplane/tools/lab/lab.h"

/* 0 if converged now; otherwise -EAGAIN, and the cause says what the first router lacks. */
int convergence_check(const struct lab *lab, struct error *err);
/* Gives up at the time limit, when a daemon fails to start, or when `*interrupted` is set. */
int convergence_wait(const struct lab *lab, uint64_t limit_us,
                     const volatile sig_atomic_t *interrupted, struct error *err);
