#include "controlplane/daemon/edits/edit.h"

#include "common/units.h"

static bool has_prefix(enum edit_kind kind)
{
	return kind == EDIT_ROUTE_ADD || kind == EDIT_ROUTE_DEL || kind == EDIT_FILE_ROUTE_DEL;
}

static void write_address(struct writer *out, const struct ip_addr *address)
{
	write_u8(out, address->family);
	write_bytes(out, address->bytes, ip_family_size(address->family));
}

static void write_route(struct writer *out, const struct edit *edit)
{
	write_u8(out, edit->announce);
	write_u8(out, edit->gateway_count);
	for (size_t i = 0; i < edit->gateway_count; i++) {
		write_address(out, &edit->gateways[i].address);
		write_u16(out, edit->gateways[i].interface);
		write_u32(out, edit->gateways[i].weight);
	}
}

static void write_checks(struct writer *out, const struct check_list *list)
{
	size_t count = check_list_count(list);

	write_u8(out, count);
	for (size_t i = 0; i < count; i++)
		write_address(out, &list->addresses[i]);
}

static void write_route_options(struct writer *out, const struct edit *edit)
{
	write_u32(out, edit->metric);
	if (edit->kind != EDIT_ROUTE_ADD)
		return;
	write_u8(out, edit->discard);
	for (size_t i = 0; i < edit->gateway_count; i++)
		write_checks(out, &edit->gateways[i].check);
}

void edit_write(struct writer *out, const struct edit *edit)
{
	write_u8(out, edit->kind);
	if (has_prefix(edit->kind)) {
		write_address(out, &edit->prefix.addr);
		write_u8(out, edit->prefix.length);
	}
	if (edit->kind == EDIT_ROUTE_ADD)
		write_route(out, edit);
	if (has_prefix(edit->kind))
		write_route_options(out, edit);
	if (edit->kind == EDIT_DRAIN)
		write_u8(out, edit->value);
	if (edit->kind == EDIT_LINK) {
		write_u16(out, edit->interface);
		write_u8(out, edit->setting);
		write_u64(out, edit->value);
		write_u64(out, edit->configured);
	}
}

static bool read_address(struct reader *in, struct ip_addr *address)
{
	*address = (struct ip_addr){.family = read_u8(in)};
	read_bytes(in, address->bytes, ip_family_size(address->family));
	return ip_family_size(address->family) > 0;
}

static bool read_prefix(struct reader *in, struct ip_prefix *prefix)
{
	if (!read_address(in, &prefix->addr))
		return false;
	prefix->length = read_u8(in);
	if (prefix->length > 8 * ip_family_size(prefix->addr.family))
		return false;
	*prefix = ip_prefix_network(prefix);
	return true;
}

static bool read_gateway(struct reader *in, const struct interfaces *interfaces,
                         struct gateway_set *set)
{
	struct gateway gateway = {0};

	if (!read_address(in, &gateway.address))
		return false;
	gateway.interface = read_u16(in);
	gateway.weight = read_u32(in);
	return (interfaces_have(interfaces, gateway.interface) ||
	        gateway.interface == GATEWAY_ANY_INTERFACE) &&
	       gateway.weight >= 1 && gateway.weight <= GATEWAY_WEIGHT_MAX &&
	       gateway_set_add(set, &gateway, NULL) == 0;
}

static bool read_route(struct reader *in, const struct interfaces *interfaces, struct edit *edit,
                       struct gateway_set *set)
{
	edit->announce = read_u8(in);
	edit->gateway_count = read_u8(in);
	edit->gateways = set->items;
	for (set->count = 0; set->count < edit->gateway_count;)
		if (!read_gateway(in, interfaces, set))
			return false;
	return true;
}

static bool read_checks(struct reader *in, struct gateway *gateway)
{
	struct ip_addr address;

	for (unsigned left = read_u8(in); left > 0; left--)
		if (!read_address(in, &address) || gateway_add_check(gateway, &address, NULL) < 0)
			return false;
	return true;
}

/* Gateways are written in their set's order, so the checks find theirs again. */
static bool read_route_options(struct reader *in, struct edit *edit, struct gateway_set *set)
{
	edit->discard = DISCARD_BLACKHOLE;
	if (in->left == 0)
		return true;
	edit->metric = read_u32(in);
	if (edit->kind == EDIT_ROUTE_ADD)
		edit->discard = read_u8(in);
	for (size_t i = 0; i < edit->gateway_count; i++)
		if (!read_checks(in, &set->items[i]))
			return false;
	return edit->metric <= STATIC_METRIC_MAX && edit->discard <= DISCARD_PROHIBIT;
}

static bool read_link(struct reader *in, const struct interfaces *interfaces, struct edit *edit)
{
	static const uint64_t greatest[LINK_SETTINGS] = {
		[LINK_ADMIN] = ADMIN_DRAINED,
		[LINK_BANDWIDTH] = BANDWIDTH_MAX,
		[LINK_COST] = CONFIG_COST_MAX,
		[LINK_BROADCAST_COST] = CONFIG_BROADCAST_COST_MAX,
	};

	edit->interface = read_u16(in);
	edit->setting = read_u8(in);
	edit->value = read_u64(in);
	edit->configured = read_u64(in);
	return interfaces_have(interfaces, edit->interface) && edit->setting < LINK_SETTINGS &&
	       edit->value <= greatest[edit->setting];
}

bool edit_read(struct reader in, const struct interfaces *interfaces, struct edit *edit,
               struct gateway_set *set)
{
	bool valid;

	*edit = (struct edit){.kind = read_u8(&in)};
	if (edit->kind == EDIT_ROUTE_ADD)
		valid = read_prefix(&in, &edit->prefix) && read_route(&in, interfaces, edit, set);
	else if (has_prefix(edit->kind))
		valid = read_prefix(&in, &edit->prefix);
	else if (edit->kind == EDIT_LINK)
		valid = read_link(&in, interfaces, edit);
	else
		valid = edit->kind == EDIT_RELOAD || edit->kind == EDIT_DRAIN;
	if (edit->kind == EDIT_DRAIN)
		edit->value = read_u8(&in) != 0;
	if (valid && has_prefix(edit->kind))
		valid = read_route_options(&in, edit, set);
	return valid && !in.failed;
}
