/*
 * The thread that makes the slow calls to drivers, so that probes and hellos never wait for one.
 * It starts the ports, and brings back those that reset or fail to start. Once a second it reads
 * their statistics, renews their multicast lists and runs their drivers' timers.
 */
#pragma once

#include "common/error.h"

struct ports;
struct keeper;

/* Returns once it has tried to start each port. Those that started are left PORT_SERVING. */
int keeper_start(struct keeper **result, struct ports *ports, struct error *err);

/* Call after a port has become PORT_DOWN, or has got other addresses. */
void keeper_wake(struct keeper *keeper);

/* Ignores NULL. */
void keeper_stop(struct keeper *keeper);
