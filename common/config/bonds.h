/*
 * The `bonds` of a config file. An interface on one carries all about it in a text of its own,
 * which is what braid-dp gets for its device. It has a line each for the name, the LACP rate and
 * every member.
 */
#pragma once

#include "common/config/config.h"
#include "common/yaml_fields.h"

enum bond_line {
	BOND_NAME,
	BOND_RATE,
	BOND_FIRST_MEMBER,
};

extern const char *const lacp_rate_names[];

static inline const char *interface_device_text(const struct interface_config *interface)
{
	return interface->bond ?: interface->device;
}

/* The steps of reading a config. */
yaml_reader bonds_add;
void bonds_attach(struct config *config);
int bonds_validate(struct yaml_value list, const struct config *config, struct error *err);
void bonds_free(struct bond_list *bonds);
