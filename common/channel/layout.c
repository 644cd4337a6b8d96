#include "common/channel/layout.h"

#include "common/hash.h"

#include <glib.h>

size_t layout_definition_count(const struct interface_config *interface)
{
	return strlen(interface->device);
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
	memcpy(definition->device, interface->device, layout_definition_count(interface));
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
