#include "dataplane/stack/adopt.h"

#include "common/log.h"
#include "dataplane/stack/state.h"

/* What a link is to have. */
struct adoption {
	struct adopted_list addresses;
	struct twin_macs used;
	struct twin_macs idle;
	bool exceeds_limits;
};

/* keepalived copies the twin's link-local address to a macvlan, to send from it. */
static bool is_adoptable(const struct stack *stack, const struct link *link,
                         const struct ip_addr *address)
{
	return ip_addr_is_unicast(address) && !ip_addr_equal(address, &link->link_local) &&
	       !ip_addr_equal(address, &stack->router_id);
}

static void add_address(struct adoption *adoption, const struct kernel_address *found,
                        struct mac_addr mac)
{
	const struct ip_addr *address = &found->address.addr;
	bool has_subnet = found->has_subnet && found->address.length && !ip_addr_is_scoped(address);

	if (found->tentative)
		return;
	if (adoption->addresses.count == CHANNEL_MAX_ADOPTED)
		adoption->exceeds_limits = true;
	else
		vec_push(&adoption->addresses,
		         (struct channel_adopted_address){
				 has_subnet ? found->address : ip_prefix_of_host(address), mac});
}

static bool is_in_use(const struct stack *stack, const struct link *link,
                      const struct macvlan *macvlan)
{
	vec_foreach(found, &stack->monitor.view.addresses)
		if (found->ifindex == macvlan->ifindex && !found->automatic &&
		    is_adoptable(stack, link, &found->address.addr))
			return macvlan->enabled &&
			       link->up; /* FRR stays master without a carrier */
	return false;
}

static void add_macvlan(struct adoption *adoption, const struct stack *stack,
                        const struct link *link, const struct macvlan *macvlan)
{
	if (!is_in_use(stack, link, macvlan)) {
		vec_push(&adoption->idle, macvlan->mac);
		return;
	}
	if (adoption->used.count == FIB_MAX_VIRTUAL_MACS) {
		adoption->exceeds_limits = true;
		return;
	}
	vec_push(&adoption->used, macvlan->mac);
	vec_foreach(found, &stack->monitor.view.addresses)
		if (found->ifindex == macvlan->ifindex &&
		    is_adoptable(stack, link, &found->address.addr))
			add_address(adoption, found, macvlan->mac);
}

static struct adoption survey(const struct stack *stack, const struct link *link)
{
	const struct twin *twin = &link->twin;
	struct adoption adoption = {0};

	vec_foreach(macvlan, &stack->monitor.view.macvlans)
		if (macvlan->twin == twin->ifindex)
			add_macvlan(&adoption, stack, link, macvlan);
	vec_foreach(found, &stack->monitor.view.addresses)
		if (found->ifindex == twin->ifindex && !found->given &&
		    !link_addresses_contain(&twin->addresses, &found->address) &&
		    is_adoptable(stack, link, &found->address.addr))
			add_address(&adoption, found, (struct mac_addr){{0}});
	return adoption;
}

/* Logs those of `these` that `others` lacks, and returns whether there were any. */
static bool log_missing(const struct link *link, const struct adopted_list *these,
                        const struct adopted_list *others, const char *verb)
{
	bool any = false;

	vec_foreach(entry, these) {
		bool found = false;

		vec_foreach(other, others)
			found |= memcmp(entry, other, sizeof(*entry)) == 0;
		if (!found)
			log_info(
				"%s %s at %s", verb, ip_prefix_text(&entry->address).text,
				mac_text(mac_is_zero(&entry->mac) ? &link->mac : &entry->mac).text);
		any |= !found;
	}
	return any;
}

void adopt_update(struct stack *stack, struct link *link)
{
	struct adoption adoption = survey(stack, link);
	struct twin *twin = &link->twin;
	bool differs =
		log_missing(link, &link->adopted, &adoption.addresses, "no longer answering for");
	struct error err;

	differs |= log_missing(link, &adoption.addresses, &link->adopted, "answering for");
	if (adoption.exceeds_limits && !twin->exceeds_limits)
		log_warning("%s has more than %d added addresses, or %d macvlans in use; the rest "
		            "are ignored",
		            twin->name, CHANNEL_MAX_ADOPTED, FIB_MAX_VIRTUAL_MACS);
	twin->exceeds_limits = adoption.exceeds_limits;
	twin->changed = false;
	vec_free(&twin->idle_macs);
	twin->idle_macs = adoption.idle;
	vec_free(&link->adopted);
	link->adopted = adoption.addresses;
	if (differs && link_follow_adopted(stack, link, &err) < 0)
		log_warning("%s: %s", twin->name, err.text);
	fib_interface_set_virtual_macs(stack->fib, link->index, adoption.used.items,
	                               adoption.used.count);
	vec_free(&adoption.used);
	if (differs && stack->adopted_changed)
		stack->adopted_changed(stack->context, link->index);
}

void adopt_news(struct stack *stack)
{
	monitor_receive(stack);
	link_foreach(link, stack)
		if (link->twin.changed)
			adopt_update(stack, link);
}

bool adopt_mac_is_idle(const struct link *link, const struct mac_addr *mac)
{
	vec_foreach(idle, &link->twin.idle_macs)
		if (mac_equal(idle, mac))
			return true;
	return false;
}

const struct channel_adopted_address *stack_adopted(const struct stack *stack, uint16_t interface,
                                                    size_t *count)
{
	*count = stack->links[interface].adopted.count;
	return stack->links[interface].adopted.items;
}
