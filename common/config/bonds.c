#include "common/config/bonds.h"

#include <glib.h>

#define MEMBER_TEXT_MAX 480 /* so that a full bond fits CONFIG_DEVICE_MAX */

const char *const lacp_rate_names[] = {"fast", "slow", NULL};

static int add_member(struct yaml_value value, UNUSED const struct yaml_field *field, void *member,
                      struct error *err)
{
	struct string_list *members = member;

	return yaml_read_string(value, &(struct yaml_field){.max = MEMBER_TEXT_MAX},
	                        vec_add(members), err);
}

#define BOND(member) YAML_MEMBER(struct bond_config, member)
static const struct yaml_field bond_fields[] = {
	{"name", BOND(name), yaml_read_string, .required = true, .max = CONFIG_NAME_MAX},
	{"members", BOND(members), yaml_read_list, .required = true, .add = add_member,
         .max = CONFIG_MEMBERS_MAX},
	{"lacp-rate", BOND(lacp_rate), yaml_read_choice, .choices = lacp_rate_names},
	{0},
};

int bonds_add(struct yaml_value value, UNUSED const struct yaml_field *field, void *member,
              struct error *err)
{
	struct bond_list *bonds = member;

	return yaml_read_fields(value, bond_fields, vec_add(bonds), err);
}

static const struct bond_config *find(const struct bond_list *bonds, const char *name)
{
	vec_foreach(bond, bonds)
		if (g_ascii_strcasecmp(bond->name, name) == 0)
			return bond;
	return NULL;
}

static char *describe(const struct bond_config *bond)
{
	g_autoptr(GString) text = g_string_new(bond->name);

	g_string_append_printf(text, "\n%s", lacp_rate_names[bond->lacp_rate]);
	vec_foreach(member, &bond->members)
		g_string_append_printf(text, "\n%s", *member);
	return xstrdup(text->str);
}

void bonds_attach(struct config *config)
{
	vec_foreach(interface, &config->interfaces) {
		const struct bond_config *bond = find(&config->bonds, interface->device);

		if (!bond)
			continue;
		free(interface->device);
		interface->device = xstrdup(bond->name);
		interface->bond = describe(bond);
	}
}

static int check_member(struct yaml_value value, const struct config *config, char **member,
                        struct error *err)
{
	if (find(&config->bonds, *member))
		return yaml_mistake(value, err, "expected a device; '%s' is a bond", *member);
	vec_foreach(interface, &config->interfaces)
		if (strcmp(interface->device, *member) == 0)
			return yaml_mistake(
				value, err,
				"interface '%s' has this device; expected it to name the bond",
				interface->name);
	vec_foreach(bond, &config->bonds)
		vec_foreach(other, &bond->members) {
			if (other == member)
				return 0;
			if (strcmp(*other, *member) == 0)
				return yaml_mistake(value, err, "this device is in '%s' already",
				                    bond->name);
		}
	return 0;
}

static int check_bond(struct yaml_value value, const struct config *config,
                      const struct bond_config *bond, struct error *err)
{
	struct yaml_value members = yaml_mapping_find(value, "members");
	int rc = 0;

	if (find(&config->bonds, bond->name) != bond)
		return yaml_mistake(yaml_mapping_find(value, "name"), err,
		                    "expected a name of its own; '%s' is taken", bond->name);
	if (!bond->members.count)
		return yaml_mistake(members, err, "expected at least one member");
	for (size_t i = 0; i < bond->members.count && rc == 0; i++)
		rc = check_member(yaml_list_item(members, i), config, &bond->members.items[i], err);
	return rc;
}

int bonds_validate(struct yaml_value list, const struct config *config, struct error *err)
{
	int rc = 0;

	for (size_t i = 0; i < config->bonds.count && rc == 0; i++)
		rc = check_bond(yaml_list_item(list, i), config, &config->bonds.items[i], err);
	return rc;
}

void bonds_free(struct bond_list *bonds)
{
	vec_foreach(bond, bonds) {
		free(bond->name);
		vec_foreach(member, &bond->members)
			free(*member);
		vec_free(&bond->members);
	}
	vec_free(bonds);
}
