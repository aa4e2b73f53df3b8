import { tokenFetcher } from "./fetcher.js";

/** The page's own login. */
export interface Session {
  token(renew: boolean): Promise<string>;
}

/** The location providers of a customer's map and of a dispatcher's. Call it once Google's library has loaded. */
export function locationProviders(
  projectId: string,
  session: Session,
  trackingId: string,
  area: google.maps.LatLngBounds,
) {
  const login = async (renew: boolean) => ({ Authorization: `Bearer ${await session.token(renew)}` });
  const shipment = new google.maps.journeySharing.FleetEngineShipmentLocationProvider({
    projectId,
    trackingId,
    pollingIntervalMillis: 5000,
    authTokenFetcher: tokenFetcher("/token", "delivery_consumer", login),
  });
  const fleet = new google.maps.journeySharing.FleetEngineDeliveryFleetLocationProvider({
    projectId,
    locationRestriction: area,
    deliveryVehicleFilter: null,
    staleLocationThresholdMillis: null,
    authTokenFetcher: tokenFetcher("/token", "fleet_reader", login),
  });
  return { shipment, fleet };
}
