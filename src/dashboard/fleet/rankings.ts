/** Where in the fleet the wakeups are: hosts for each CPU, hosts in all, and single CPUs. */
import type { FleetForecastAnswer } from '../../api/fleet-answers.ts';
import { fill, html, keyedList, type Component } from '../dom.ts';
import { counted, decimal, perSecond } from '../format.ts';
import { bar, card, note } from '../parts/layout.ts';
import { hrefTo } from '../route.ts';

/** Three of these stand side by side, or in a narrow window one below another. */
const SHOWN = 5;

interface Place {
  host: string;
  /** What follows the host's name. With that, it tells the places apart. */
  detail: string;
  expectedWakeups: number;
}
type ScaledPlace = Place & { rate: number; share: number };

export function rankings(): Component<FleetForecastAnswer> {
  const perCpu = rankingCard('Noisiest hosts for each CPU', 'so that size does not decide');
  const inAll = rankingCard('Noisiest hosts in all', 'summed over their CPUs');
  const cpus = rankingCard('Most woken CPUs', 'single CPUs, on any host');
  return {
    element: html('div', { class: 'thirds' }, perCpu.element, inAll.element, cpus.element),
    show({ noisiest, noisiestPerCpu, noisiestCpus, horizonMs }) {
      const placeOf = (host: (typeof noisiest)[number]): Place => {
        const busy = host.mostlyBusyCpus > 0 ? `, ${host.mostlyBusyCpus} mostly busy` : '';
        return { ...host, detail: counted(host.cpus, 'CPU') + busy };
      };
      perCpu.show({
        places: noisiestPerCpu.map((host) => {
          return { ...placeOf(host), expectedWakeups: host.expectedWakeupsPerCpu };
        }),
        horizonMs,
      });
      inAll.show({ places: noisiest.map(placeOf), horizonMs });
      const places = noisiestCpus.map((cpu) => ({ ...cpu, detail: `CPU ${cpu.cpu}` }));
      cpus.show({ places, horizonMs });
    },
  };
}

function rankingCard(
  title: string,
  meaning: string,
): Component<{ places: Place[]; horizonMs: number }> {
  const list = html('ol', { class: 'ranking' });
  const keyOf = ({ host, detail }: Place) => `${detail} of ${host}`;
  const showPlaces = keyedList<ScaledPlace>(list, keyOf, placeItem);
  const none = note('No host is live.');
  return {
    element: card(title, null, note(`Expected wakeups a second, ${meaning}`), list, none),
    show({ places, horizonMs }) {
      none.hidden = places.length > 0;
      const most = Math.max(...places.map(({ expectedWakeups }) => expectedWakeups));
      showPlaces(
        places.slice(0, SHOWN).map((place) => ({
          ...place,
          rate: perSecond(place.expectedWakeups, horizonMs),
          share: place.expectedWakeups / most,
        })),
      );
    },
  };
}

function placeItem({ host, detail }: Place): Component<ScaledPlace> {
  const link = html('a', { class: 'name', title: host }, host);
  const label = html('span', { class: 'place' }, link, html('small', {}, detail));
  const element = html('li');
  const show = ({ rate, share }: ScaledPlace) => {
    link.href = hrefTo({ host });
    fill(element, label, html('span', { class: 'number' }, decimal(rate)), bar(share, 'plain'));
  };
  return { element, show };
}
