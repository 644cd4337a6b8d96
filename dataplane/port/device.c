#include "dataplane/port/device.h"

#include <glib.h>
#include <rte_ether.h>
#include <rte_pci.h>

/* Spells the PCI address that starts `text` as DPDK does. Returns false if there is none. */
static bool read_pci_name(const char *text, char name[static 64])
{
	AUTO_FREE char *start = xasprintf("%.*s", (int)strcspn(text, ","), text);
	struct rte_pci_addr address;

	if (rte_pci_addr_parse(start + (g_str_has_prefix(start, "pci:") ? 4 : 0), &address) != 0)
		return false;
	rte_pci_device_name(&address, name, 64);
	return true;
}

/* Returns whether `text` names a PCI device. */
static bool add_companion(struct devices *devices, const char *text, bool allowed)
{
	struct companion companion = {.text = allowed ? text : ""};

	if (!read_pci_name(text, companion.name))
		return false;
	devices->any_pci = true;
	for (unsigned i = 0; i < devices->count; i++)
		if (strcmp(devices->items[i].name, companion.name) == 0)
			return true;
	for (unsigned i = 0; i < devices->n_companions; i++)
		if (strcmp(devices->companions[i].name, companion.name) == 0)
			return true;
	if (devices->n_companions < DEVICES_MAX)
		devices->companions[devices->n_companions++] = companion;
	return true;
}

static void add_allowed(struct devices *devices, const struct string_list *eal)
{
	for (size_t i = 0; i < eal->count; i++) {
		const char *word = eal->items[i];

		if ((strcmp(word, "-a") == 0 || strcmp(word, "--allow") == 0) && i + 1 < eal->count)
			add_companion(devices, eal->items[++i], true);
		else if (g_str_has_prefix(word, "--allow="))
			add_companion(devices, word + strlen("--allow="), true);
		else if (g_str_has_prefix(word, "-a"))
			add_companion(devices, word + strlen("-a"), true);
	}
}

/* DPDK 22.11 calls a bond's members slaves. */
static void add_members(struct devices *devices, struct device *device)
{
	g_auto(GStrv) arguments = g_strsplit(device->text, ",", 0);

	for (char **argument = arguments; *argument; argument++)
		if (g_str_has_prefix(*argument, "slave=") || g_str_has_prefix(*argument, "member="))
			device->n_nics += add_companion(devices, strchr(*argument, '=') + 1, false);
}

static struct device describe(const struct interface_config *interface)
{
	struct device device = {
		.kind = DEVICE_OTHER,
		.text = interface->device,
		.interface = interface,
		.mtu = RTE_ETHER_MTU,
	};

	snprintf(device.name, sizeof(device.name), "%.*s", (int)strcspn(device.text, ","),
	         device.text);
	if (read_pci_name(device.text, device.name)) {
		device.kind = DEVICE_PCI;
		device.n_nics = 1;
	} else if (g_uuid_string_is_valid(device.name)) { /* as Hyper-V names its devices */
		device.n_nics = 2;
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
	add_allowed(devices, &config->dataplane.eal);
	for (unsigned i = 0; i < devices->count; i++)
		add_members(devices, &devices->items[i]);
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
