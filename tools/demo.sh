# The demo, from inside an environment of tools/environment.py.
set -eu

if [ "$DIO_ROS_HAS_ROS" = 0 ]; then
  echo "There is no ROS 2 here, so the same six agents run in one process."
  exec dio simulate ring6 --steps 1000 --compare --plot demo.png
fi

# On loopback, and in a domain of its own, so that no robot nearby hears it.
export ROS_DOMAIN_ID=$((20 + $$ % 80)) ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
unset ROS_STATIC_PEERS ROS_DISCOVERY_SERVER
if [ "${ROS_DISTRO:-}" = humble ]; then export ROS_LOCALHOST_ONLY=1; fi
echo "plant_sim and six dio_agent processes, on DDS over loopback, for ten seconds."
exec dio run ring6 --duration 10 --namespace "demo_$$" --compare --plot demo.png
