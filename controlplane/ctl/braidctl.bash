# Completion for braidctl(1).

# _braidctl_interfaces [OPTIONS]: asks the router, and says nothing if it cannot.
_braidctl_interfaces() {
	timeout 1 braidctl "$@" show interfaces 2>/dev/null | sed '1d; s/ .*//'
}

# _braidctl_choices 'WORDS SO FAR' [OPTIONS]
_braidctl_choices() {
	case $1 in
	'') echo show route link drain undrain check reload confirm rollback watch top capture ;;
	' show') echo status interfaces neighbors arp gateways topology routes tree load counters shares ;;
	' show routes') echo connected static braid imported ;;
	' check') echo fib ;;
	' route') echo get add del ;;
	' link' | ' route add '*' dev') _braidctl_interfaces "${@:2}" ;;
	' capture') echo any && _braidctl_interfaces "${@:2}" ;;
	' route get '*' proto') echo tcp udp sctp icmp icmpv6 gre esp ah l2tp ;;
	*' spi' | *' key' | *' teid' | *' session') ;;
	*' from' | *' sport' | *' dport' | *' label' | *' via' | *' weight' | *' bandwidth' | *cost) ;;
	' route '*' metric' | ' route '*' check') ;;
	' route get '*) echo from proto sport dport label spi key teid session ;;
	' route add '*' via '*) echo via dev weight check metric local ;;
	' route add '*' blackhole' | ' route add '*' prohibit' | ' route add '*' unreachable')
		echo metric local
		;;
	' route add '*) echo via blackhole prohibit unreachable ;;
	' route del '*) echo metric ;;
	' link '*' set'*) echo bandwidth cost broadcast-cost ;;
	' link '*' '*) ;;
	' link '*) echo up down drain set ;;
	esac
}

_braidctl() {
	local current=${COMP_WORDS[COMP_CWORD]} words='' router=() text choices choice i

	COMPREPLY=()
	case ${COMP_WORDS[COMP_CWORD - 1]} in
	-s | --socket | --config | -w | --write) compopt -o default && return ;;
	-c | --count | -i | --interval | --snap-length | --confirm) return ;;
	esac
	for ((i = 1; i < COMP_CWORD; i++)); do
		case ${COMP_WORDS[i]} in
		-s | --socket | --config) router=("${COMP_WORDS[i]}" "${COMP_WORDS[++i]}") ;;
		-c | --count | -i | --interval | -w | --write | --snap-length | --confirm) ((i++)) ;;
		-*) ;;
		*) words+=" ${COMP_WORDS[i]}" ;;
		esac
	done
	if [[ $current == -* ]]; then
		text='--socket --config --json --dot --yaml --count --interval --write --snap-length
			--check --confirm --help --version'
	else
		text=$(_braidctl_choices "$words" "${router[@]}")
	fi
	# Not compgen -W, which would expand the names that the router gave.
	read -rd '' -a choices <<<"$text"
	for choice in "${choices[@]}"; do
		[[ $choice != "$current"* ]] || COMPREPLY+=("$choice")
	done
}

complete -F _braidctl braidctl
