#include "common/channel/layout.h"

#include "common/config/bonds.h"
#include "common/hash.h"

#include <glib.h>

size_t layout_definition_count(const struct interface_config *interface)
{
	return strlen(interface_device_text(interface));
}

void layout_define(struct channel_definition *definition, const struct interface_config *interface)
{
	definition->interface = interface->number;
	definition->vlan = interface->vlan;
	definition->mtu = interface->mtu;
	definition->mac = interface->mac;
	definition->accept_ra = interface->accept_ra;
	g_strlcpy(definition->name, interface->name, sizeof(definition->name));
	g_strlcpy(definition->twin, interface->twin ?: "", sizeof(definition->twin));
	memcpy(definition->device, interface_device_text(interface),
	       layout_definition_count(interface));
}

struct interface_config layout_interface(const struct channel_definition *definition, size_t count)
{
	struct interface_config interface = interface_defaults;
	char *text = xasprintf("%.*s", (int)count, definition->device);
	bool is_bond = strchr(text, '\n') != NULL;

	interface.number = definition->interface;
	interface.vlan = definition->vlan;
	interface.mtu = definition->mtu;
	interface.mac = definition->mac;
	interface.accept_ra = definition->accept_ra;
	interface.name = xstrdup(definition->name);
	interface.twin = *definition->twin ? xstrdup(definition->twin) : NULL;
	interface.device = is_bond ? xasprintf("%.*s", (int)strcspn(text, "\n"), text) : text;
	interface.bond = is_bond ? text : NULL;
	return interface;
}

uint64_t layout_digest(const struct interface_list *interfaces)
{
	uint64_t digest = 0;

	vec_foreach(interface, interfaces) {
		size_t size =
			sizeof(struct channel_definition) + layout_definition_count(interface);
		AUTO_FREE struct channel_definition *definition = xcalloc(1, size);

		layout_define(definition, interface);
		digest += hash_bytes(definition, size, 0);
	}
	return digest;
}
