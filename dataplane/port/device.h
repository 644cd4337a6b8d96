/* The devices that a configuration names, and what they need. This comes before the EAL starts. */
#pragma once

#include "common/config/config.h"

#include <rte_config.h>

#define DEVICES_MAX RTE_MAX_ETHPORTS

enum device_kind {
	DEVICE_PCI,
	DEVICE_AF_PACKET,
	DEVICE_TAP,
	DEVICE_BOND,
	DEVICE_OTHER,
};

struct device {
	enum device_kind kind;
	char name[64];                    /* as DPDK spells it */
	char text[CONFIG_DEVICE_MAX + 1]; /* as configured: the name, then the driver's arguments */
	char user[CONFIG_NAME_MAX + 1];   /* the first interface that uses it */
	char bond[CONFIG_NAME_MAX + 1];   /* that it is a member of, or empty */
	enum lacp_rate lacp_rate;         /* if it is a bond */
	uint16_t mtu_needed;              /* the largest of its interfaces' */
	uint16_t mtu;                     /* the same, but at least 1500 */
	unsigned n_nics; /* with rings for it: itself, its `slave`s, or netvsc and its VF */
};

/* A PCI device that serves another, such as netvsc, and that no interface names. */
struct companion {
	char name[64];
	const char *text; /* of its -a in dataplane.eal, or "" if that has none */
};

struct devices {
	unsigned count;
	struct device items[DEVICES_MAX];            /* a bond's members follow it */
	uint8_t of_interface[CONFIG_INTERFACES_MAX]; /* by position in the list */
	unsigned n_members;                          /* of all bonds */
	unsigned n_companions;
	struct companion companions[DEVICES_MAX];
	bool any_pci;
};

/* The companions point into `dataplane`. */
int devices_list(const struct interface_list *interfaces, const struct dataplane_config *dataplane,
                 struct devices *devices, struct error *err);

static inline bool device_is_same(const struct device *a, const struct device *b)
{
	return a->kind == b->kind && strcmp(a->text, b->text) == 0 && strcmp(a->bond, b->bond) == 0;
}

/* How many of the devices after it are its members. */
unsigned devices_count_members(const struct devices *devices, unsigned index);

/* The value of one of the driver's arguments, or NULL. The caller frees it. */
char *device_argument(const struct device *device, const char *key);
unsigned device_number(const struct device *device, const char *key, unsigned fallback);
