/*
 * Route exchange with the Linux kernel, and so with BIRD, FRR or `ip route`.
 *
 * One netlink socket carries both the kernel's notifications and our dumps, which keeps them in
 * order. Wherever notifications do not tell the whole story (an overrun, or a link or an address
 * that took its routes with it in silence) the table is dumped again, marked and swept.
 *
 * All functions accept NULL, which is what kernel_open() gives if no table is configured.
 */
#pragma once

#include "controlplane/daemon/loop.h"
#include "controlplane/daemon/rib/rib.h"

struct kernel;

struct kernel_counters {
	uint64_t dumps;
	uint64_t overruns;
	uint64_t ignored; /* routes in the import table of a kind that Braid cannot forward by */
	uint64_t exports_failed;
};

int kernel_open(struct kernel **result, const struct config *config, struct rib *rib,
                struct loop *loop, struct error *err);
/* Exported routes stay, as braid-dp's do. */
void kernel_close(struct kernel *kernel);

/* Each does a slice of work. Until `complete`, the routes of an earlier run are left alone. */
void kernel_import(struct kernel *kernel, uint64_t now_us);
void kernel_export(struct kernel *kernel, bool complete, uint64_t now_us);
uint64_t kernel_deadline(const struct kernel *kernel);

/* Whether the import table has yet to be read for the first time. */
bool kernel_is_importing(const struct kernel *kernel);

/* `kernel` must not be NULL. */
const struct kernel_counters *kernel_counters(const struct kernel *kernel);
