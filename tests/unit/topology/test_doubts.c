/* Files that could pass for something that they are not. */
#include <criterion/criterion.h>

#include "tests/unit/topology/support.h"

Test(doubts, a_matrix_is_no_list_of_links)
{
	expect_refusal("t", ",t,u,v\nt,0,4,9\nu,4,0,2\nv,9,2,0\n", "this is a matrix");
	expect_refusal("t", "km;a;b;c\na;0;4;9\nb;4;0;2\nc;9;2;0\n", "this is a matrix");
	expect_refusal("t", ",1,2,3\n1,5,4,9\n2,4,5,2\n3,9,2,5\n", "this is a matrix");
	expect_network(
		"t", "1 2 3 4\n2 3 3 4\n3 4 3 4\n4 1 3 4\n",
		"{defaults: {bandwidth: 3M, cost: 4}, links: [[1, 2], [2, 3], [3, 4], [4, 1]]}");
}

Test(doubts, ends_may_be_titled_by_their_roles)
{
	static const char cable[] = "links: [{from: p, to: q, ports: [e1, e2]}]";

	expect_network("t", "Edge Router,Edge Port,Edge Address,Peer,Peer Port\np,e1,x,q,e2\n",
	               cable);
	expect_network("t", "tor_switch,core_port,core_switch,tor_port\np,e2,q,e1\n", cable);
	expect_note("Edge Router,Edge Port,Peer,Peer Port\np,e1,q,e2\n",
	            "'Edge Router' and 'Peer' are read as the two ends");
	expect_refusal("t", "Old Router,New Router,Peer,Peer Port,Speed\no,p,q,e2,1G\n",
	               "--columns");
}

Test(doubts, a_title_may_be_plural_or_only_hint_at_its_meaning)
{
	expect_network("t", "from,to,Capacities,Weights\np,q,2G,7\n",
	               "links: [{from: p, to: q, bandwidth: 2G, cost: 7}]");
	expect_note("from,to,Sold bandwidth\np,q,2G\n", "use --columns 'bandwidth=Sold bandwidth'");
	expect_note("from,to,TE metric\np,q,2\n", "use --columns 'cost=TE metric'");
}

Test(doubts, spaces_and_tabs_may_be_mixed)
{
	expect_network("t", "to  from  speed\n\tq \t\t p\t 2G\n\tr \t\t q\t 3G\n",
	               "links: [[p, q, 2G], [q, r, 3G]]");
}

Test(doubts, serial_lines_are_no_links)
{
	expect_network("t", "from,to,baud,speed\nts,p,9600,\np,q,64,400G\n",
	               "links: [[p, q, 400G]]");
	expect_refusal("t", "from,to,Baud rate\nts,p,9600\nts,q,9600\n",
	               "no links to read: power and console cables are left out (2)");
}

Test(doubts, costs_of_zero_mean_none_only_if_all_are)
{
	static const char unset[] = "graph { p -- q [cost=0]; q -- r [cost=0] }";

	expect_network("t", unset, "links: [[p, q], [q, r]]");
	expect_note(unset, "all costs are 0");
	expect_refusal("t", "from,to,cost\np,q,3\nq,r,0\nr,p,1\n",
	               "t:3: link from 'q' to 'r': cost");
}

Test(doubts, a_cost_that_one_direction_lacks_is_noted)
{
	expect_note("digraph { p -> q [cost=5]; q -> p }", "1 of 1 links have no cost");
}

Test(doubts, an_announced_prefix_joins_no_routers)
{
	static const char text[] = "digraph { p -> q [label=1.5]; p -> \"192.0.2.0/24\";"
				   "q -> \"192.0.2.0/24\"; q -> \"2001:db8::/32\" }";

	expect_network("t", text, "links: [[p, q]]");
	expect_note(text, "prefixes that routers point to are left out (2");
	expect_note(text, "bare numbers are not read");
	expect_note("192.0.2.0/24,7\n198.51.100.0/24,7\n", "IP prefixes are read as routers (2");
}

Test(doubts, dot_may_give_ports_as_attributes)
{
	expect_network(
		"t", "digraph { p -> q [src_port=1, dst_port=2]; q -> p [src_port=2, dst_port=1] }",
		"links: [{from: p, to: q, ports: [1, 2]}]");
}

Test(doubts, json_without_nodes_is_a_cable_list)
{
	expect_network("t",
	               "{\"edges\": [{\"node1\": {\"hostname\": \"p\", \"interfaceName\": \"e1\"},"
	               " \"node2\": {\"hostname\": \"q\", \"interfaceName\": \"e2\"}},"
	               "{\"node2\": {\"hostname\": \"P\", \"interfaceName\": \"e1\"},"
	               " \"node1\": {\"hostname\": \"q\", \"interfaceName\": \"e2\"}}]}",
	               "links: [{from: p, to: q, ports: [e1, e2]}]");
	expect_network("t",
	               "{\"links\": [{\"source\": \"p\", \"target\": \"q\", \"speed\": \"2G\"}]}",
	               "links: [[p, q, 2G]]");
	expect_refusal("t", "{\"edges\": [{\"node1\": {\"rack\": 1}, \"node2\": \"q\"}]}",
	               "names of two routers");
}

Test(doubts, other_dumps_are_refused_by_name)
{
	expect_refusal("t", "Port  Neighbor Device ID  Neighbor Port ID  TTL\ne1  q  e2  120\n",
	               "one device's");
	expect_refusal("t", "Table: Topology\nDest. IP\tLast hop IP\n", "NetJSON");
	expect_refusal("t", "{\"topology\": [{\"lastHopIP\": \"192.0.2.1\"}]}", "NetJSON");
	expect_refusal("t", "{\"elements\": [{\"uid\": \"p\", \"type\": \"Roadm\"}]}", "GNPy");
	expect_refusal("t", "64496|64497|0\n64496|64498|-1\n", "AS relationships");
}

Test(doubts, names_that_look_alike_get_a_warning)
{
	struct topology distinct = parsed("t", "links: [[r1, r.1], [r1, ré1]]");

	expect_note("from,to\np.example,q\nq,p.example.\n", "such as 'p.example' and 'p.example.'");
	expect_note("links: [[r1, q], [q, ｒ１]]", "look alike are read as different routers (1");
	expect_note("graph { \"\u00e9\" -- q -- \"e\u0301\" }", "look alike");
	cr_expect_eq(warnings_with(&distinct, "look alike"), 0);
	topology_free(&distinct);
}

Test(doubts, a_table_past_the_limit_is_refused_before_its_rows_are_read)
{
	g_autoptr(GString) text = g_string_new("from,to,speed\np,q,fast\n");

	for (unsigned i = 0; i < TOPOLOGY_MAX_LINKS; i++)
		g_string_append(text, "p,q\n");
	expect_refusal("t", text->str, "more links than the limit of 500000");
}

Test(doubts, a_matrix_without_names_has_its_routers_in_rising_order)
{
	static const char square[] = "links: [[10, 2], [2, 1], [1, 3]]";

	expect_demands_noted(square, "0 2 3 1\n0 0 0 0\n0 0 0 0\n0 7 0 0\n",
	                     "2>1=2 2>3=3 2>0=1 0>1=7", "in rising order");
	expect_demands_noted("links: [[2, 1]]", "0 5 1 0\n9 3 4 9\n", "0>1=4 1>0=5", "at 2 times");
	expect_demands(square, "0 2 3 1\n0 0 0 0\n", "d:2: expected a matrix of 4 rows, got 2");
	expect_demands("links: [[p, q]]", "0 5 1 0\n",
	               "d:1: a matrix without names needs routers that are named by numbers; "
	               "name them in its first row and column");
}
