#include <criterion/criterion.h>

#include "tests/unit/topology/support.h"

static const char two_cables[] =
	"links: [{from: p, to: q, ports: [e1, e2]}, {from: q, to: p, ports: [e3, e4]}]";

Test(cables, under_the_usual_titles_in_any_order)
{
	static const char *const titles[][4] = {
		{"Device A", "Port A", "Device B", "Port B"},
		{"A-End Device", "A-End Interface", "Z-End Device", "Z-End Interface"},
		{"StartDevice", "StartPort", "EndDevice", "EndPort"},
		{"local_host", "local_intf", "remote_host", "remote_intf"},
		{"Source", "Source Port", "Destination", "Destination Port"},
		{"From Switch", "From Port", "To Switch", "To Port"},
		{"side_a_device", "side_a_name", "side_b_device", "side_b_name"},
		{"Device A", "Termination A", "Device B", "Termination B"},
		{"Side A", "Termination A", "Side B", "Termination B"},
		{"termination_a_device", "termination_a_name", "termination_b_device",
	         "termination_b_name"},
		{"hostname", "local_interface", "neighbor", "neighbor_interface"},
		{"Device", "Port", "Peer Device", "Peer Port"},
		{"node1", "interface1", "node2", "interface2"},
		{"End A", "Port A", "End B", "Port B"},
	};
	static const char *const rows[][4] = {{"p", "e1", "q", "e2"}, {"q", "e3", "p", "e4"}};

	for (size_t i = 0; i < ARRAY_SIZE(titles) * 4; i++) {
		g_autoptr(GString) text = g_string_new("");

		for (size_t row = 0; row < 3; row++) {
			g_string_append(text, row ? "blue" : "Colour");
			for (size_t column = 0; column < 4; column++)
				g_string_append_printf(
					text, ",%s",
					(row ? rows[row - 1] : titles[i / 4])[column ^ (i % 4)]);
			g_string_append_c(text, '\n');
		}
		expect_network("t", text->str, two_cables);
	}
	expect_network("t", "Switch,Port,Switch,Port\np,e1,q,e2\nq,e3,p,e4\n", two_cables);
	expect_network("t", "Termination A,Termination B\np:e1,q:e2\nq:e3,p:e4\n", two_cables);
	expect_network(
		"t",
		"Local Host  Local Port  Neighbor  Port ID\n----------  ----  ---  ---\n"
		"p           e1          q         e2\nq           e3          p         e4\n",
		two_cables);
	expect_network("t", "p:e1 q:e2\nq:e3 p:e4\n", two_cables);
	expect_network("t", "| A side | B side |\n|---|---|\n| p:e1 | q:e2 |\n| q:e3 | p:e4 |\n",
	               two_cables);
}

Test(cables, a_colon_is_part_of_a_name_that_has_several_links)
{
	expect_network("t", "x:p,y:q\ny:q,x:r\n", "links: [['x:p', 'y:q'], ['y:q', 'x:r']]");
}

Test(cables, circuits_have_names_and_risks)
{
	expect_network(
		"t",
		"Start,End,CID,Site Z,Site A,Commit rate (Kbps),SRLG\n"
		"May,June,K7,q,p,2000,duct; bridge\nMay,July,K8,p,q,3000,7 9\n",
		"links:\n- {from: p, to: q, name: K7, bandwidth: 2M, risks: [duct, bridge]}\n"
		"- {from: q, to: p, name: K8, bandwidth: 3M, risks: [7, 9]}");
	expect_network("t", "circuit,from,to,IS-IS\nK7,p,q,4\nK7,q,p,6\n",
	               "links: [{from: p, to: q, name: K7, cost: [4, 6]}]");
	expect_note("circuit,from,to,cost\nK7,p,q,400\n", "if it is a price");
}

Test(cables, rows_that_look_alike_may_be_different_cables)
{
	expect_network("t", "Device A,Port A,Device B,Port B\np,TBD,q,TBD\np,TBD,q,TBD\n",
	               "links: [[p, q], [p, q]]");
	expect_network(
		"t", "Circuit,Device A,Port A,Device B,Port B\nK1,p,ae0,q,ae1\nK2,p,ae0,q,ae1\n",
		"links: [{from: p, to: q, name: K1, ports: [ae0, ae1]}, {from: p, to: q, name: K2, ports: [ae0, ae1]}]");
}

Test(cables, devices_go_before_sites_and_are_told_apart_by_them)
{
	expect_network("t", "A Site,A Device,Z Site,Z Device\nUlm,gw,Bonn,gw\nUlm,gw,Ulm,sw\n",
	               "links: [[Ulm/gw, Bonn/gw], [Ulm/gw, sw]]");
}

Test(cables, lldp_lists_each_from_both_ends)
{
	static const char text[] = "Local Device,Local Port,Remote Device,Remote Port,Speed\n"
				   "p,GigabitEthernet0/1,q.example.net,Gi0/2,1G\n"
				   "p,GigabitEthernet0/3,q.example.net,02:00:00:00:00:04,100M\n"
				   "p,GigabitEthernet0/5,phone,lan,10M\n"
				   "p,GigabitEthernet0/6,,,\n"
				   "Local Device,Local Port,Remote Device,Remote Port,Speed\n"
				   "q,GigabitEthernet0/4,p,Gig 0/3,\n"
				   "q,GigabitEthernet0/2,p,Gi0/1,1G\n"
				   "q,GigabitEthernet0/2,p,Gi0/1,1G\n";

	expect_network(
		"t", text,
		"links:\n"
		"- {from: p, to: q, ports: [GigabitEthernet0/1, GigabitEthernet0/2]}\n"
		"- {from: p, to: q, ports: [GigabitEthernet0/3, GigabitEthernet0/4], bandwidth: 100M}\n"
		"- {from: p, to: phone, ports: [GigabitEthernet0/5, lan], bandwidth: 10M}");
	expect_note(text, "from both ends are read once (2)");
	expect_note(text, "listed again are read once (1");
	expect_note(text, "with and without a domain");
	expect_note(text, "without a device at each end are left out (1");
}

Test(cables, those_that_carry_nothing_are_left_out)
{
	static const char text[] =
		"side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,status\n"
		"p,dcim.interface,e1,q,dcim.interface,e2,connected\n"
		"p,dcim.powerport,psu,pdu,dcim.poweroutlet,4,connected\n"
		"p,dcim.interface,e9,r,dcim.interface,e9,Planned\n"
		"q,dcim.interface,e3,p,dcim.interface,e4,connected\n";

	expect_network("t", text, two_cables);
	expect_note(text, "power and console cables are left out (1");
	expect_note(text, "not in service are left out (1, such as 'Planned')");
	expect_note(text, "--pairs directions");
}

Test(cables, what_cannot_be_told_is_refused_with_the_flag)
{
	expect_refusal("t", "Nr,Kunde,Anfang,Ziel,Speed\nk,x,p,q,1G\n", "--columns source=TITLE");
	expect_refusal("t", "ID,Termination A,Termination B,Status\n1,eth0,eth1,Connected\n",
	               "ports but no devices");
	expect_refusal("t", "p,e1,q,e2\n", "--columns");
	expect_refusal("t", "src,from,to\np,q,r\n", "choose one with --columns");
	expect_refusal("t", "3 2\n1 4 4\n2 5 5\n", "unknown format");
	expect_refusal("t", "3 2\n1 2\n2 3\n", "seems to count");
	expect_refusal("t", "Ort,Gegenstelle\np,q\nq,r\n", "may be titles");
	expect_refusal("t", "Local Host  Local Port  Neighbor  Port ID\np     q     e2\n",
	               "at least 4 values");
	expect_refusal("t", "[{\"source\": \"p\", \"target\": \"q\"}]", "bare JSON list");
	expect_refusal("t", "Dear all\nsee the attachment\n", "unknown format");
}

Test(cables, assumptions_are_noted)
{
	expect_note("Von,Nach,Speed\np,q,1G\n", "'Von' and 'Nach' are read as the two ends");
	expect_note("Switch,Host,Speed\np,q,1G\n", "'Switch' and 'Host' are read as the two ends");
	expect_note("from,to,bw\np,q,10000000\n",
	            "read as bit/s; the largest is 10000000, and --unit");
	expect_note("from,to,traffic\np,q,5\n", "ignoring the columns 'traffic'");
	expect_note("from,to,latency\np,q,5\n", "read as ms");
	expect_note("from,to,weight\np,q,5\n", "'weight' is read as the IGP cost");
	expect_note("from,to,description\np,q,new 40G wave\n",
	            "speed in their label (1, such as 'new 40G wave')");
	expect_note("Owner:,us\nfrom,to\np,q\n", "above line 2");
	expect_note("from,from port,to,to port\np,e1,q,e1\np,e1,r,e1\n", "share a port");
}

Test(cables, flags_say_what_the_file_does_not)
{
	flags.columns = "source=anfang, target=Ziel, bandwidth=Tempo (Gbit/s), -=cost";
	expect_network("t", "Nr;Ziel;Anfang;Tempo (Gbit/s);Speed;Cost\nk;q;p;2,5;x;900\n",
	               "links: [[p, q, 2.5G]]");
	expect_refusal("t", "Anfang,Ende\np,q\n", "no column has the title 'Ziel'");
	expect_refusal("t", "links: [[p, q]]", "--columns is for tables");
	flags.columns = "source,source-port,target,target-port";
	expect_network("t", "p,e1,q,e2,x\nq,e3,p,e4\n", two_cables);
	flags.columns = "source=3,target=1";
	expect_network("t", "from,x,to\nq,x,p\n", "links: [[p, q]]");
	flags.columns = "colour=1";
	expect_refusal("t", "p,q\n", "got 'colour'");

	flags = (struct read_options){
		.unit = 1e3, .default_bandwidth = 5000, .pairs = PAIRS_PARALLEL};
	expect_network("t", "p,q,2000000\nq,p\n", "links: [[p, q, 2G], [q, p, 5k]]");
	expect_network("t", "links: [[p, q]]", "links: [[p, q, 5k]]");
	expect_note("p,q,1G\n", "--unit is not used");
	flags = (struct read_options){.reference_bandwidth = 100000000, .pairs = PAIRS_DIRECTIONS};
	expect_network(
		"t", "from,to,cost\np,q,1\nq,p,4\nq,r,10\n",
		"links: [{from: p, to: q, cost: [1, 4], bandwidth: [100M, 25M]}, {from: q, to: r, cost: 10, bandwidth: 10M}]");
}
