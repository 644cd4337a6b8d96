#include "dataplane/port/device.h"

#include "common/config/bonds.h"
#include "common/units.h"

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

/* For a bond that is written as a DPDK device. DPDK 22.11 calls its members slaves. */
static void add_slaves(struct devices *devices, struct device *device)
{
	g_auto(GStrv) arguments = g_strsplit(device->text, ",", 0);

	for (char **argument = arguments; *argument; argument++)
		if (g_str_has_prefix(*argument, "slave=") || g_str_has_prefix(*argument, "member="))
			device->n_nics += add_companion(devices, strchr(*argument, '=') + 1, false);
}

static struct device describe(const char *text, const struct interface_config *user)
{
	struct device device = {.kind = DEVICE_OTHER, .mtu = RTE_ETHER_MTU};

	g_strlcpy(device.text, text, sizeof(device.text));
	g_strlcpy(device.user, user->name, sizeof(device.user));
	snprintf(device.name, sizeof(device.name), "%.*s", (int)strcspn(text, ","), text);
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

/* Returns the device's index. A member takes two of DPDK's ports: see lacp.h. */
static int add(struct devices *devices, const struct device *device, struct error *err)
{
	bool is_member = *device->bond != '\0';

	for (unsigned i = 0; i < devices->count; i++) {
		const struct device *known = &devices->items[i];

		if (device_is_same(known, device))
			return (int)i;
		if (strcmp(known->name, device->name) == 0)
			return error_set(err, EINVAL,
			                 "interfaces %s and %s describe device %s differently",
			                 known->user, device->user, device->name);
	}
	if (devices->count + devices->n_members + is_member >= DEVICES_MAX)
		return error_set(err, E2BIG, "interface %s: this DPDK drives at most %d devices%s",
		                 device->user, DEVICES_MAX,
		                 devices->n_members || is_member ? ", and a member counts twice"
		                                                 : "");
	devices->any_pci |= device->kind == DEVICE_PCI;
	devices->n_members += is_member;
	devices->items[devices->count] = *device;
	return (int)devices->count++;
}

static int add_bond(struct devices *devices, const struct interface_config *interface,
                    struct error *err)
{
	g_auto(GStrv) lines = g_strsplit(interface->bond, "\n", 0);
	struct device bond = describe(interface->device, interface);
	unsigned n_lines = g_strv_length(lines);
	unsigned n_known = devices->count;

	if (n_lines <= BOND_FIRST_MEMBER || n_lines > BOND_FIRST_MEMBER + CONFIG_MEMBERS_MAX)
		return error_set(err, EINVAL, "bond %s must have 1 to %d members", bond.name,
		                 CONFIG_MEMBERS_MAX);
	g_strlcpy(bond.name, bond.text, sizeof(bond.name));
	bond.kind = DEVICE_BOND;
	bond.n_nics = 0;
	bond.lacp_rate = MAX(choice_parse(lines[BOND_RATE], lacp_rate_names, NULL), 0);

	int index = add(devices, &bond, err);

	for (unsigned i = BOND_FIRST_MEMBER; i < n_lines && index == (int)n_known; i++) {
		struct device member = describe(lines[i], interface);

		g_strlcpy(member.bond, bond.name, sizeof(member.bond));

		int rc = add(devices, &member, err);

		if (rc < 0)
			return rc;
	}
	return index;
}

static int add_interface(struct devices *devices, const struct interface_config *interface,
                         struct error *err)
{
	struct device plain = describe(interface->device, interface);
	int index = interface->bond ? add_bond(devices, interface, err) : add(devices, &plain, err);

	if (index < 0)
		return index;
	for (unsigned i = 0; i <= devices_count_members(devices, (unsigned)index); i++) {
		struct device *device = &devices->items[index + i];

		device->mtu_needed = MAX(device->mtu_needed, interface->mtu);
		device->mtu = MAX(device->mtu, interface->mtu);
	}
	return index;
}

int devices_list(const struct interface_list *interfaces, const struct dataplane_config *dataplane,
                 struct devices *devices, struct error *err)
{
	memset(devices, 0, sizeof(*devices));
	for (size_t i = 0; i < interfaces->count; i++) {
		int index = add_interface(devices, &interfaces->items[i], err);

		if (index < 0)
			return index;
		devices->of_interface[i] = (uint8_t)index;
	}
	add_allowed(devices, &dataplane->eal);
	for (unsigned i = 0; i < devices->count; i++)
		add_slaves(devices, &devices->items[i]);
	return 0;
}

unsigned devices_count_members(const struct devices *devices, unsigned index)
{
	unsigned count = 0;

	while (devices->items[index].kind == DEVICE_BOND && index + count + 1 < devices->count &&
	       *devices->items[index + count + 1].bond)
		count++;
	return count;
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
