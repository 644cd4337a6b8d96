/* The devices that a configuration names, and what they need. This comes before the EAL starts. */
#pragma once

#include "common/config/config.h"

#include <rte_config.h>

#define DEVICES_MAX RTE_MAX_ETHPORTS

enum device_kind {
	DEVICE_PCI,
	DEVICE_AF_PACKET,
	DEVICE_TAP,
	DEVICE_OTHER,
};

struct device {
	enum device_kind kind;
	char name[64];    /* as DPDK spells it */
	const char *text; /* as configured: the name, then the driver's arguments */
	const struct interface_config *interface; /* the first that uses it */
	uint16_t mtu;    /* the largest of its interfaces', and at least 1500 */
	unsigned n_nics; /* with rings for it: itself, a bond's members, or netvsc and its VF */
};

/* A PCI device that serves another, such as a bond, and that no interface names. */
struct companion {
	char name[64];
	const char *text; /* of its -a in dataplane.eal, or "" if that has none */
};

struct devices {
	unsigned count;
	struct device items[DEVICES_MAX];
	uint8_t of_interface[CONFIG_INTERFACES_MAX];
	unsigned n_companions;
	struct companion companions[DEVICES_MAX];
	bool any_pci;
};

/* The result points into `config`. */
int devices_list(const struct config *config, struct devices *devices, struct error *err);

static inline bool device_serves(const struct device *device,
                                 const struct interface_config *interface)
{
	return strcmp(interface->device, device->text) == 0;
}

/* The value of one of the driver's arguments, or NULL. The caller frees it. */
char *device_argument(const struct device *device, const char *key);
unsigned device_number(const struct device *device, const char *key, unsigned fallback);
