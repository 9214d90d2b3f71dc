"""`willis`, with a demo patient who never recovers. So no test has to race the end of the alarm."""

from dataclasses import replace

from drivers.simulator import players
from drivers.simulator.scenario import demo_scenario
from willis.cli import main

if __name__ == "__main__":
    demo = demo_scenario()
    lasting = replace(demo, ari_left=demo.ari_left[:3], repeat_s=None)
    players.demo_scenario = lambda _: lasting
    main()
