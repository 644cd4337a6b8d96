/*
 * The thread that makes the slow calls to drivers, so that probes and hellos never wait for one.
 * It opens, starts and closes ports, and brings back those that reset, fail or are missing. Once a
 * second it reads their statistics, renews their filters and runs their drivers' timers.
 */
#pragma once

#include "common/error.h"

#include <stdbool.h>

struct ports;
struct keeper;

/* Returns once it has tried to start each port. */
int keeper_start(struct ports *ports, struct error *err);

/* Call after a port has become PORT_DOWN, or has other filters. These two ignore NULL. */
void keeper_wake(struct keeper *keeper);
void keeper_stop(struct keeper *keeper);

/* Whether this thread is repeating an attempt that failed, of which DPDK need not tell again. */
bool keeper_is_retrying(void);
