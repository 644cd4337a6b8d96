/* Configures and starts a stopped port, with the best queues that its driver accepts. */
#pragma once

#include "dataplane/port/port.h"

/*
 * Sets the port's queue counts. It settles for less when the driver refuses a configuration or the
 * flow rule. A start that fails may be a passing fault, so that counts only if `any_refusal`.
 */
int port_start(struct port *port, bool any_refusal, struct error *err);
void port_stop(struct port *port);

/* Frees and counts what a running port has received, which a stop would free in silence. */
void port_drain(struct port *port);

/* The most buffers that the port's rings will hold. */
unsigned port_ring_buffers(const struct port *port);
