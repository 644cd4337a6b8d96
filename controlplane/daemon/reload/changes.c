#include "controlplane/daemon/reload/changes.h"

#include "common/config/numbering.h"

/* Copies the values, since another thread may hold the originals. */
static void note(json_t *changes, const char *key, const json_t *from, const json_t *to)
{
	json_array_append_new(changes, json_pack("{ss so? so?}", "key", key, "from",
	                                         json_deep_copy(from), "to", json_deep_copy(to)));
}

static const json_t *member(const json_t *section, const char *key)
{
	const json_t *value = json_object_get(section, key);

	return json_is_null(value) ? NULL : value;
}

static bool is_section(const json_t *value)
{
	return !value || json_is_object(value);
}

static void compare(json_t *changes, const char *path, const json_t *old, const json_t *new);

/* NOLINTNEXTLINE(misc-no-recursion) */
static void compare_member(json_t *changes, const char *path, const char *key, const json_t *old,
                           const json_t *new)
{
	AUTO_FREE char *inner = xasprintf("%s%s%s", path, *path ? "." : "", key);

	if (strcmp(inner, "interfaces") != 0 && strcmp(inner, "bonds") != 0)
		compare(changes, inner, member(old, key), member(new, key));
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static void compare(json_t *changes, const char *path, const json_t *old, const json_t *new)
{
	const char *key;
	json_t *value;

	if (!is_section(old) || !is_section(new)) {
		if (!json_equal(old, new))
			note(changes, path, old, new);
		return;
	}
	json_object_foreach((json_t *)old, key, value)
		compare_member(changes, path, key, old, new);
	json_object_foreach((json_t *)new, key, value)
		if (!json_object_get(old, key))
			compare_member(changes, path, key, old, new);
}

/* A list of one may be written without its brackets. NULL past the end. */
static const json_t *item_of(const json_t *list, size_t index)
{
	return json_is_array(list) ? json_array_get(list, index) : index == 0 ? list : NULL;
}

/* The item that is `wanted`, or whose `key` is. */
static const json_t *find_item(const json_t *list, const char *key, const json_t *wanted)
{
	const json_t *item;

	for (size_t i = 0; (item = item_of(list, i)); i++)
		if (json_equal(key ? member(item, key) : item, wanted))
			break;
	return item;
}

static void compare_members(json_t *changes, const char *bond, const json_t *old, const json_t *new)
{
	AUTO_FREE char *path = xasprintf("%s.members", bond);
	const json_t *item;

	for (size_t i = 0; (item = item_of(old, i)); i++)
		if (!find_item(new, NULL, item))
			note(changes, path, item, NULL);
	for (size_t i = 0; (item = item_of(new, i)); i++)
		if (!find_item(old, NULL, item))
			note(changes, path, NULL, item);
}

static void compare_bond(json_t *changes, const json_t *old, const json_t *new)
{
	AUTO_FREE char *path = xasprintf("bonds.%s", json_string_value(member(old ?: new, "name")));
	json_auto_t *from = json_deep_copy(old);
	json_auto_t *to = json_deep_copy(new);

	if (!old || !new) {
		note(changes, path, old, new);
		return;
	}
	compare_members(changes, path, member(old, "members"), member(new, "members"));
	json_object_del(from, "members");
	json_object_del(to, "members");
	compare(changes, path, from, to);
}

static void compare_bonds(json_t *changes, const json_t *old, const json_t *new)
{
	const json_t *bond;

	for (size_t i = 0; (bond = item_of(old, i)); i++)
		compare_bond(changes, bond, find_item(new, "name", member(bond, "name")));
	for (size_t i = 0; (bond = item_of(new, i)); i++)
		if (!find_item(old, "name", member(bond, "name")))
			compare_bond(changes, NULL, bond);
}

/* NULL for no interface. */
static const json_t *as_written(const struct config *config,
                                const struct interface_config *interface)
{
	const json_t *list = json_object_get(config->document, "interfaces");

	return interface ? item_of(list, interface - config->interfaces.items) : NULL;
}

static void compare_interface(json_t *changes, const struct config *old, const struct config *new,
                              const struct interface_config *interface)
{
	const json_t *from = as_written(old, numbering_find(&old->interfaces, interface->number));
	const json_t *to = as_written(new, numbering_find(&new->interfaces, interface->number));
	AUTO_FREE char *path = xasprintf("interfaces.%s", interface->name);

	if (from && to)
		compare(changes, path, from, to);
	else
		note(changes, path, from, to);
}

/* The names in `named` of those that both lists have, in the order of `ordered`. */
static json_t *common_names(const struct interface_list *ordered,
                            const struct interface_list *other, const struct interface_list *named)
{
	json_t *names = json_array();

	vec_foreach(interface, ordered)
		if (numbering_find(other, interface->number))
			json_array_append_new(
				names, json_string(numbering_find(named, interface->number)->name));
	return names;
}

static void compare_interfaces(json_t *changes, const struct config *old, const struct config *new)
{
	json_auto_t *from = common_names(&old->interfaces, &new->interfaces, &new->interfaces);
	json_auto_t *to = common_names(&new->interfaces, &old->interfaces, &new->interfaces);

	vec_foreach(interface, &old->interfaces)
		compare_interface(changes, old, new, interface);
	vec_foreach(interface, &new->interfaces)
		if (!numbering_find(&old->interfaces, interface->number))
			compare_interface(changes, old, new, interface);
	compare(changes, "order of interfaces", from, to);
}

json_t *changes_of_settings(const struct daemon_files *old, const struct daemon_files *new)
{
	json_t *changes = json_array();

	compare(changes, "", old->config.document, new->config.document);
	compare_bonds(changes, member(old->config.document, "bonds"),
	              member(new->config.document, "bonds"));
	compare_interfaces(changes, &old->config, &new->config);
	if (memcmp(&old->keys, &new->keys, sizeof(old->keys)) != 0) {
		json_auto_t *from = json_integer(old->keys.count);
		json_auto_t *to = json_integer(new->keys.count);

		note(changes, "keys in the key file", from, to);
	}
	return changes;
}

bool changes_disturb(const struct interface_config *old, const struct interface_config *new)
{
	return !new || strcmp(old->device, new->device) != 0 || old->vlan != new->vlan ||
	       !mac_equal(&old->mac, &new->mac);
}

static bool carries_transit(const struct interface_config *interface)
{
	return interface->role == ROLE_BOTH || interface->role == ROLE_DATA;
}

bool changes_need_drain(const struct interface_config *old, const struct interface_config *new)
{
	return changes_disturb(old, new) || (carries_transit(old) && !carries_transit(new));
}
