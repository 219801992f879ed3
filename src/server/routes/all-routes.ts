import { openApiDocument } from '../open-api.js';
import { route, type Route } from '../route.js';
import { anything, mapOf } from '../schemas/schema.js';
import { clusterRoutes } from './cluster-routes.js';
import { executionRoutes } from './execution-routes.js';
import { jobRoutes } from './job-routes.js';
import { markRoutes } from './mark-routes.js';
import { monitoringRoutes } from './monitoring-routes.js';
import { occurrenceRoutes } from './occurrence-routes.js';
import { outputRoutes } from './output-routes.js';
import { overviewRoute } from './overview-route.js';
import { sessionRoutes } from './session-routes.js';
import { timerRoutes } from './timer-routes.js';

const openApiRoute: Route = route({
  id: 'getOpenApi',
  method: 'GET',
  path: '/api/openapi.json',
  summary: 'This document',
  response: mapOf(anything),
  handle: ({ base }) => openApiDocument(routesByTag, base),
});

const routesByTag: Record<string, Route[]> = {
  Jobs: [...jobRoutes, ...markRoutes],
  Executions: [...executionRoutes, ...outputRoutes],
  Timers: [...timerRoutes, ...occurrenceRoutes],
  Operations: [overviewRoute, ...clusterRoutes, ...monitoringRoutes, openApiRoute],
  Session: sessionRoutes,
};

export const allRoutes: readonly Route[] = Object.values(routesByTag).flat();
