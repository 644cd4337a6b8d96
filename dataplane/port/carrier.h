/*
 * Keeps each port's carrier and speed current, but a bond's.
 *
 * Ports that borrow a Linux interface never report a loss through DPDK, so netlink tells, and also
 * when that interface is deleted or appears. The others are asked every millisecond, or less often
 * if their driver is slow to answer. Link interrupts would be no faster, and where they fail to
 * arrive nothing says so.
 */
#pragma once

#include "dataplane/port/ports.h"

typedef void carrier_handler(void *context, struct port *port);

struct carrier {
	struct ports *ports;
	carrier_handler *changed;
	void *context;
	struct mnl_socket *netlink;
};

int carrier_open(struct carrier *carrier, struct ports *ports, carrier_handler *changed,
                 void *context, struct error *err);
void carrier_close(struct carrier *carrier);

/* Call carrier_receive() when it is readable. */
int carrier_fd(const struct carrier *carrier);
void carrier_receive(struct carrier *carrier);

/* Call when a port has entered or left service. Out of service, it has no carrier. */
void carrier_refresh(struct carrier *carrier, struct port *port);

/* For a bond, whose members decide. */
void carrier_set(struct carrier *carrier, struct port *port, bool up, uint64_t speed);

void carrier_poll(struct carrier *carrier, uint64_t now_us);
