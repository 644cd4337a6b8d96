/* All ports. The management thread adds and frees them, and the keeper opens and closes them. */
#pragma once

#include "dataplane/fib/fib.h"
#include "dataplane/port/keeper.h"
#include "dataplane/port/port.h"

/* More than DPDK drives at once, as new ports are added before the old ones have closed. */
#define PORTS_MAX FIB_MAX_PORTS

/* Fails with what the machine lacks for a device, where that can be told without opening it. */
typedef int device_checker(const struct config *config, const struct device *device,
                           struct error *err);

struct ports {
	const struct config *config;
	device_checker *check;
	int node;          /* for the devices that have none of their own */
	int news_fd;       /* an eventfd, by which the keeper wakes the management thread */
	atomic_uint count; /* above every index that was ever used */
	struct port items[PORTS_MAX];
	struct pools pools;
	struct keeper *keeper;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `each` is being declared */
#define ports_foreach(each, ports)                                                                 \
	for (struct port *each = ports_next(ports, 0); each;                                       \
	     each = ports_next(ports, each->index + 1))

/* The members that a bond is to have, without those that are leaving. */
#define members_foreach(each, ports, bond)                                                         \
	for (struct port *each = ports_next_member(ports, bond, 0); each;                          \
	     each = ports_next_member(ports, bond, each->index + 1))
/* NOLINTEND(bugprone-macro-parentheses) */

/* For the management thread. Each returns NULL after the last. */
struct port *ports_next(struct ports *ports, unsigned from);
struct port *ports_next_member(struct ports *ports, const struct port *bond, unsigned from);

/*
 * Opens the first devices, and leaves them PORT_DOWN for the keeper, who is yet to be started.
 * It fails if none opens. Set the first three fields before, and close them after a failure too.
 */
int ports_open(struct ports *ports, const struct devices *devices, struct error *err);
void ports_close(struct ports *ports);

unsigned ports_count_unused(struct ports *ports);

/* These need an unused port. `bond` is NULL but for a member. Wake the keeper afterwards. */
struct port *ports_add(struct ports *ports, const struct device *device, struct port *bond,
                       const char *refusal);
/* It is opened and closed once, and is then PORT_CLOSED, with any problem. Retire it after. */
struct port *ports_add_trial(struct ports *ports, const struct device *device);

/* Takes one that is retired and PORT_CLOSED. */
void ports_free(struct port *port);

/* The port that is meant to serve this very device, or NULL. */
struct port *ports_find(struct ports *ports, const struct device *device);

/* As port_open(), with the best cause that can be found. */
int ports_open_one(const struct ports *ports, struct port *port, struct error *err);
