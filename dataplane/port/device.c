#include "dataplane/port/device.h"

#include <glib.h>
#include <rte_ether.h>
#include <rte_pci.h>

static struct device describe(const struct interface_config *interface)
{
	struct device device = {
		.kind = DEVICE_OTHER,
		.text = interface->device,
		.interface = interface,
		.mtu = RTE_ETHER_MTU,
	};
	struct rte_pci_addr address;

	snprintf(device.name, sizeof(device.name), "%.*s", (int)strcspn(device.text, ","),
	         device.text);
	if (rte_pci_addr_parse(device.name, &address) == 0) {
		device.kind = DEVICE_PCI;
		rte_pci_device_name(&address, device.name, sizeof(device.name));
	} else if (g_str_has_prefix(device.name, "net_af_packet") ||
	           g_str_has_prefix(device.name, "eth_af_packet")) {
		device.kind = DEVICE_AF_PACKET;
	} else if (g_str_has_prefix(device.name, "net_tap")) {
		device.kind = DEVICE_TAP;
	}
	return device;
}

/* Returns the index of the interface's device. */
static int add(struct devices *devices, const struct interface_config *interface, struct error *err)
{
	struct device device = describe(interface);

	for (unsigned i = 0; i < devices->count; i++) {
		const struct device *known = &devices->items[i];

		if (strcmp(known->text, device.text) == 0)
			return (int)i;
		if (strcmp(known->name, device.name) == 0)
			return error_set(err, EINVAL,
			                 "interfaces %s and %s describe device %s differently",
			                 known->interface->name, interface->name, device.name);
	}
	if (devices->count == DEVICES_MAX)
		return error_set(err, E2BIG, "interface %s: this DPDK drives at most %d devices",
		                 interface->name, DEVICES_MAX);
	devices->any_pci |= device.kind == DEVICE_PCI;
	devices->items[devices->count] = device;
	return (int)devices->count++;
}

int devices_list(const struct config *config, struct devices *devices, struct error *err)
{
	*devices = (struct devices){0};
	for (size_t i = 0; i < config->interfaces.count; i++) {
		const struct interface_config *interface = &config->interfaces.items[i];
		int index = add(devices, interface, err);

		if (index < 0)
			return error_wrap(err, index, "%s", config->path);
		devices->of_interface[i] = (uint8_t)index;
		devices->items[index].mtu = MAX(devices->items[index].mtu, interface->mtu);
	}
	return 0;
}

char *device_argument(const struct device *device, const char *key)
{
	AUTO_FREE char *pattern = xasprintf(",%s=", key);
	const char *value = strstr(device->text, pattern);

	if (!value)
		return NULL;
	value += strlen(pattern);
	return xasprintf("%.*s", (int)strcspn(value, ","), value);
}

unsigned device_number(const struct device *device, const char *key, unsigned fallback)
{
	AUTO_FREE char *text = device_argument(device, key);
	guint64 value = fallback;

	if (text)
		g_ascii_string_to_unsigned(text, 10, 1, INT32_MAX, &value, NULL);
	return (unsigned)value;
}
