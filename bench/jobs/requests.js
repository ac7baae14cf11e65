// Requests to Muster that several jobs make.
import { TEAM_SIZE } from "../stage.js";

export const PERMISSION_CHECK = { path: "/api/v1/authorize?permission=orders.view", expected: '"allowed":true' };

export const MEMBER_PAGE = { path: `/api/v1/team?per_page=${TEAM_SIZE}`, expected: '"members":[{' };
